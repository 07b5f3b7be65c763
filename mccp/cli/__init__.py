"""The `mccp` command. Heavy imports wait inside the commands, so that help comes at once."""

import logging
import sys
import time

STARTED = time.perf_counter()


def main() -> None:
    from mccp.cli.app import app
    from mccp.cli.terminal import Notices, say
    from mccp.problem.errors import InputError

    logging.getLogger("mccp").addHandler(Notices())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="mccp")
    except InputError as error:
        say(f"error: {error}", error=True)
        sys.exit(2)
    except MemoryError:
        say("error: the input does not fit into the free memory; see docs/limits.md.", error=True)
        sys.exit(2)
