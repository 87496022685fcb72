import os
import pkgutil
import subprocess
import sys

import pytest

import photonsync as ps
from photonsync._cli import commands

COMMANDS = [module.name for module in pkgutil.iter_modules(commands.__path__)]


def run(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True
    )


def test_version_names_the_instruction_set(cli, isa):
    assert cli("--version").out == f"photonsync {ps.__version__} ({isa})\n"


def test_the_plain_path_can_be_forced():
    assert "(scalar)" in run("-m", "photonsync", "--version", PHOTONSYNC_SIMD="scalar").stdout


def test_an_unknown_instruction_set_is_refused():
    result = run("-m", "photonsync", "--version", PHOTONSYNC_SIMD="mmx")
    assert result.returncode == 2
    assert result.stderr.startswith("error: PHOTONSYNC_SIMD is 'mmx'")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_listed_and_takes_json(cli, name):
    assert f"\n  {name} " in cli("--help").out
    assert "--json" in cli(name, "--help").out


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["generate", "10x1", "-o", "a.npz"], "10x1"),
        (["generate", "1011", "--signal", "0", "-o", "a.npz"], "signal"),
        (["generate", "1011", "--signal", "nan", "-o", "a.npz"], "signal"),
        (["generate", "1011", "--chips", "many", "-o", "a.npz"], "many"),
        (["generate", "1011", "--seed", "1.5", "-o", "a.npz"], "1.5"),
        (["generate", "1011", "-o", "missing/a.npz"], "missing"),
        (["detect", "absent.npy", "--preamble", "1011"], "absent.npy"),
        (["unknown"], "unknown"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_value(cli, tmp_path, arguments, named):
    result = cli(*arguments)
    assert (result.status, result.out) == (2, "")
    assert named in result.err
    assert not list(tmp_path.iterdir())


def test_heavy_libraries_wait_until_they_are_used():
    script = (
        "import sys, typer; before = set(sys.modules)\n"  # Typer 0.16 loads Rich by itself
        "from photonsync import *; from photonsync._cli import menu\n"
        f"menu.build({COMMANDS})\n"
        "print(*set(sys.modules) - before, file=sys.stderr)"
    )
    loaded = set(run("-c", script).stderr.split())
    assert "photonsync._cli.commands.detect" in loaded
    assert not loaded & {"scipy", "pandas", "matplotlib", "ptufile", "h5py", "distributed", "rich"}


def test_help_imports_no_command():
    loaded = run("-X", "importtime", "-m", "photonsync", "--help").stderr
    assert "photonsync._cli.app" in loaded
    assert "numpy" not in loaded


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("module", ["lazy_loader", "typer", "numpy", "scipy"])
def test_ctrl_c_while_a_library_loads(module):
    script = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupt:
    def find_spec(name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as a compiled module would") from None
sys.meta_path.insert(0, Interrupt)
from photonsync._cli.app import main
main()
"""
    result = run("-c", script, "sweep", "--trials", "10", "--length", "16", "--no-exact")
    assert (result.returncode, result.stderr) == (130, "")


def test_text_that_the_output_cannot_encode_is_spelled_out():
    arguments = ["--preamble", "1101", "--chips", "4", "--trials", "0", "--family", "α₀λ日"]
    result = run("-m", "photonsync", "sweep", *arguments, PYTHONIOENCODING="cp1252")
    assert (result.returncode, "alpha0lambda\\u65e5" in result.stderr) == (2, True)
