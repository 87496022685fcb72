import pytest

import photonsync as ps
from photonsync._support import units


@pytest.mark.parametrize(
    "text", ["2MHz", "2 mhz", "2000kBd", "0.002Gbps", "2e6", "2M", "2e3 kHz", "2Mbaud", 2_000_000]
)
def test_a_rate_however_it_is_spelled(text):
    assert units.rate("rate", text) == 2e6


@pytest.mark.parametrize("text", ["2mHz", "2ms", "MHz", "-2MHz", "0Hz", "1e999", "nan", "", True])
def test_what_is_no_rate(text):
    with pytest.raises(ps.InputError, match="rate is"):
        units.rate("rate", text)


@pytest.mark.parametrize("text", ["-40ppm", "-40 PPM", "-0.004%", "-40", "-40000ppb", -40])
def test_a_clock_error_however_it_is_spelled(text):
    assert ps.Link(clock_ppm=text).clock_ppm == -40


@pytest.mark.parametrize("text", ["2%", "2 %", "20000ppm", "0.02", 0.02])
def test_a_tolerance_however_it_is_spelled(text):
    assert units.tolerance("tolerance", text) == 0.02


@pytest.mark.parametrize("text", ["2", 300, "-1%", "11%", "2MHz", None])
def test_what_is_no_tolerance(text):
    with pytest.raises(ps.InputError, match="tolerance is"):
        units.tolerance("tolerance", text, 0.1)
