"""The entry point. It imports next to nothing, so that Ctrl-C is ours from the first moment."""

import os
import sys

_INTERRUPTED = 130  # what a shell reports after SIGINT


def main(arguments: list[str] | tuple[str, ...] | None = None) -> None:
    """Run the command line. Bad input exits with status 2 and one message, Ctrl-C with 130."""
    try:
        import signal
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    starting, interrupted = arguments is None, False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if starting:  # there is nothing to save yet, and an import may swallow the exception
            os._exit(_INTERRUPTED)
        interrupted = True
        raise KeyboardInterrupt

    # A job in the background ignores Ctrl-C, and must go on doing so.
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if ours:
            signal.signal(signal.SIGINT, interrupt)
    except ValueError:  # not the main thread
        ours = False
    try:
        from photonsync._cli import menu

        commands = menu.build(sys.argv[1:] if arguments is None else arguments)
        starting = False
        menu.run(commands, arguments)
    except (Exception, KeyboardInterrupt):
        # A library that is interrupted as it loads may raise ImportError instead.
        if interrupted:
            sys.exit(_INTERRUPTED)
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
