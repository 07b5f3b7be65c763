"""The `mccp` command. Heavy imports wait inside the commands, so that help comes at once."""

import atexit
import gc
import logging
import sys
import warnings


def main() -> None:
    # Collecting among the libraries' objects, on import and on exit, is a quarter of a small job.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)

    from mccp.cli.terminal import Notices

    logging.getLogger("mccp").addHandler(Notices())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    _run(sys.argv[1:])


def _run(arguments: list[str]) -> None:
    from mccp.cli.app import app
    from mccp.cli.terminal import say
    from mccp.problem.errors import InputError, InputWarning

    warnings.simplefilter("ignore", InputWarning)  # each command shows the notes in its own way
    try:
        app(arguments, prog_name="mccp")
    except InputError as error:
        say(f"error: {error}", error=True)
        sys.exit(2)
    except MemoryError:
        say("error: the input does not fit into the free memory; see docs/limits.md.", error=True)
        sys.exit(2)
