"""The subcommands of `photonsync`, and how errors and warnings reach the user."""

import contextlib
import functools
import importlib
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NoReturn

import typer

from photonsync import _core
from photonsync._support.errors import InputError, PhotonsyncWarning
from photonsync._support.streams import silence_stdout
from photonsync._support.text import spell_out_missing_characters

_CLOSED_PIPE = 141  # what a shell reports after SIGPIPE

# In the order of the work, which is the order that --help shows.
COMMANDS = {
    "design": "Find the preamble that times a frame best.",
    "analyze": "Give a preamble's exact timing error and slip risk.",
    "simulate": "Measure a preamble's timing error by Monte Carlo.",
    "generate": "Write a synthetic capture.",
    "info": "Say what a capture holds, and how it is read.",
    "detect": "Find the frames in a capture, time them and read their bits.",
    "ber": "Count the bit errors in a test pattern, or in known frames.",
    "calibrate": "Measure a link from a capture with many frames.",
    "sweep": "Simulate and analyze a grid of preambles and links.",
    "plot": "Plot a sweep as curves or a heat map.",
    "export": "Write a preamble for firmware, an FPGA or an instrument.",
    "reproduce": "Compute the paper's tables and figures.",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"photonsync {_core.base.version()} ({_core.base.active_isa()})")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Show the version and the instruction set in use.",
        ),
    ] = False,
) -> None:
    """Design, analyze, simulate and detect frame preambles on photon-counting links."""


def _load(name: str) -> Callable[..., None]:
    from photonsync._cli.file_guard import guarding_files
    from photonsync._cli.options import with_number_parsers

    module = importlib.import_module(f"photonsync._cli.commands.{name}")
    command: Callable[..., None] = module.command
    return _ending_at_closed_pipe(guarding_files(with_number_parsers(command)))


def _ending_at_closed_pipe(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would catch the error first, and give status 1."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        try:
            command(**values)
        except BrokenPipeError:
            silence_stdout()
            raise typer.Exit(_CLOSED_PIPE) from None

    return run


def build(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    # Only the command that will run is imported, so that --help is quick.
    for name, summary in COMMANDS.items():
        app.command(name, short_help=summary)(_load(name) if name in arguments else lambda: None)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    with contextlib.suppress(OSError):  # a terminal that has gone must not end the work
        print(f"warning: {message}", file=sys.stderr)


def _fail(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)


def run(commands: typer.Typer, arguments: Sequence[str] | None) -> None:
    """Run a command. Bad input exits with status 2 and one message."""
    spell_out_missing_characters(sys.stdout, sys.stderr)
    with warnings.catch_warnings():
        warnings.simplefilter("default", PhotonsyncWarning)
        warnings.showwarning = _show_warning
        try:
            commands(args=arguments, prog_name="photonsync")
        except InputError as error:
            _fail(str(error))
        except MemoryError:
            _fail("the job does not fit in memory; use a shorter preamble, window or fewer chips")
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
