from dataclasses import dataclass, field

import numpy as np

import photonsync as ps
from photonsync._values.result import Result


@dataclass(frozen=True)
class Part(Result):
    start: float
    unknown: None = None

    _formats = {"start": ".3f"}  # noqa: RUF012


@dataclass(frozen=True)
class Whole(Result):
    name: str
    mse: float
    lags: np.ndarray
    parts: tuple
    absent: None = None
    hidden: int = field(default=1, repr=False)


WHOLE = Whole("<b>&", 1.234567e-5, np.arange(1000), tuple(Part(1e5 + n / 8) for n in range(500)))


def test_a_result_prints_as_short_tables():
    lines = str(WHOLE).splitlines()
    assert lines[:3] == ["name  <b>&", "mse   1.235e-05", "lags  0 1 2 3 4 ... (1,000 in all)"]
    assert lines[3:7] == ["", "start", "100000.000", "100000.125"]
    assert lines[15:] == ["... and 490 more in .parts"]


def test_a_notebook_gets_the_same_cells_escaped():
    page = WHOLE._repr_html_()
    assert page.count("<table>") == 2
    assert "&lt;b&gt;&amp;" in page
    assert "<b>" not in page


def test_a_link_stays_on_one_line():
    assert str(ps.Link(jitter=0.1)) == repr(ps.Link(jitter=0.1))
