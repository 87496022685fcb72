"""The entry point. It imports next to nothing, so that Ctrl-C is ours from the first moment."""

import sys

_INTERRUPTED = 130  # what a shell reports after SIGINT


def main(arguments: list[str] | tuple[str, ...] | None = None) -> None:
    """Run the command line. Bad input exits with status 2, a signal with 128 and its number."""
    try:
        from photonsync._support import signals
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    stop = signals.Stop(at_once=arguments is None)
    try:
        with signals.handled(stop):
            from photonsync._cli import menu

            commands = menu.build(sys.argv[1:] if arguments is None else arguments)
            stop.at_once = False
            menu.run(commands, arguments)
    except BaseException:
        # A library that is interrupted as it loads may raise ImportError instead.
        if stop.number is not None:
            sys.exit(signals.STATUS + stop.number)
        raise
