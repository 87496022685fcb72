import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def released():
    """The folder of what release 0.1.0 offered and wrote."""
    return Path(__file__).resolve().parents[1] / "saved" / "0.1.0"


@pytest.fixture(scope="session")
def recorded(released):
    return lambda name: json.loads((released / f"{name}.json").read_text())
