"""The names, calls and options that the docs of release 0.1.0 showed keep working."""

import surface
from surface import COMPUTED, REQUIRED


def breaks(old, new):
    """Why a call that fitted the `old` parameters might not fit the `new`, or change meaning."""
    if list(new["positional"])[: len(old["positional"])] != list(old["positional"]):
        yield f"the positional order was {list(old['positional'])}"
    before, now = old["positional"] | old["keyword"], new["positional"] | new["keyword"]
    for name, default in before.items():
        if name not in now:
            yield f"{name} is gone"
        elif default not in (REQUIRED, COMPUTED) and now[name] not in (default, COMPUTED):
            yield f"{name} had the default {default!r}"
    for name, default in now.items():
        if default == REQUIRED and before.get(name) != REQUIRED:
            yield f"{name} needs a default"


def test_every_released_name_takes_the_calls_that_it_took(recorded):
    released, today = recorded("python"), surface.python_names()
    assert [name for name in released if name not in today] == []
    faults = {name: list(breaks(old, today[name])) for name, old in released.items() if old}
    assert {name: why for name, why in faults.items() if why} == {}


def test_a_changed_signature_is_noticed():
    old = surface.parameters(lambda a, b=1, *, c=2: None)
    assert not any(breaks(old, surface.parameters(lambda a, b=1, d=0, *, c=2, e=0: None)))
    for changed in (
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=3, *, c=2: None,
        lambda a, b=1: None,
        lambda a, b=1, *, c=2, e: None,
    ):
        assert any(breaks(old, surface.parameters(changed)))


def test_every_released_command_takes_its_options(recorded):
    today = surface.commands()
    for name, old in recorded("commands").items():
        new = today[name]
        assert len(new["arguments"]) >= len(old["arguments"]), name
        assert new["arguments"].count("required") <= old["arguments"].count("required"), name
        for option, takes in old["options"].items():
            assert new["options"].get(option) in (takes, takes.replace("required", "optional"))
        for option, takes in new["options"].items():
            assert takes != "required value" or old["options"].get(option) == takes


def test_released_command_lines_print_the_keys_that_they_printed(cli, recorded):
    for line, keys in recorded("json-keys").items():
        assert set(keys) <= set(cli(*line.split(), "--json").json), line
