import types

import psutil
import pytest

import photonsync as ps
from photonsync._support import checks

SMALL = 10**8  # bytes, which is under any cap that the tests could run with


def assert_limit_is_three_quarters_of(total):
    checks.fits_in_memory(0.74 * total, "the job", "ask for less")
    with pytest.raises(ps.InputError, match=r"the job needs about .* ask for less"):
        checks.fits_in_memory(0.76 * total, "the job", "ask for less")


def test_a_job_may_take_three_quarters_of_the_machines_memory(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(total=SMALL))
    assert_limit_is_three_quarters_of(SMALL)


def test_or_of_a_shells_cap(monkeypatch):
    resource = pytest.importorskip("resource")
    caps = {resource.RLIMIT_AS: SMALL, resource.RLIMIT_DATA: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (caps[kind], resource.RLIM_INFINITY))
    assert_limit_is_three_quarters_of(SMALL)


def test_or_of_a_containers_cap(monkeypatch):
    monkeypatch.setattr(checks, "_group_limits", lambda: [2 * SMALL, SMALL])
    assert_limit_is_three_quarters_of(SMALL)
