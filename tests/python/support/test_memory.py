import sys

import psutil
import pytest

import photonsync as ps
from photonsync._support.checks import fits_in_memory


def test_a_job_may_take_three_quarters_of_the_machines_memory():
    total = psutil.virtual_memory().total
    with pytest.raises(ps.InputError, match="the job needs about"):
        fits_in_memory(0.76 * total, "the job", "ask for less")
    # Elsewhere, a shell or a container may have set a lower cap.
    fits_in_memory(0.74 * total if sys.platform == "win32" else 1e8, "the job", "ask for less")
