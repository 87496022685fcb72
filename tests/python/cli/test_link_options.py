import pytest

import photonsync as ps
from photonsync._cli.link_options import LinkOptions
from photonsync._files.documents import write_document


@pytest.fixture
def saved(tmp_path):
    preamble, link = tmp_path / "preamble.json", tmp_path / "link.json"
    write_document(preamble, "preamble", {"bits": "1011", "link": ps.Link(signal=7, chips=20)})
    write_document(link, "link", {"link": ps.Link(signal=3, jitter=0.02), "symbol_rate": 1e6})
    return ps.read_preamble(preamble), link


def test_options_override_the_link_file_which_overrides_the_preamble_file(saved):
    preamble, link = saved
    assert LinkOptions().resolve(ps.Preamble("1011")) == ps.Link()
    assert LinkOptions(background=2).resolve(preamble) == ps.Link(7, 2, 20)
    assert LinkOptions(link=link, signal=4).resolve(preamble) == ps.Link(4, jitter=0.02)


def test_units_use_the_link_files_symbol_rate(saved):
    assert LinkOptions(link=saved[1], dead_time="50ns").resolve().dead_time == 0.05


def test_another_symbol_rate_is_not_taken_in_silence(saved):
    with pytest.warns(ps.PhotonsyncWarning, match="measured at 1e\\+06"):
        LinkOptions(link=saved[1], symbol_rate=2e6).resolve()


def test_detectors():
    link = LinkOptions(detector=["2,0.5", "1,0.25,100ns"], symbol_rate=1e6).resolve()
    assert link.detectors == (ps.Photodetector(2, 0.5), ps.Photodetector(1, 0.25, 0.1))
    assert link.signal == 3


@pytest.mark.parametrize("text", ["2", "a,b", "1,2,3,4"])
def test_a_malformed_detector(text):
    with pytest.raises(ps.InputError, match="SIGNAL,BACKGROUND"):
        LinkOptions(detector=[text]).resolve()
