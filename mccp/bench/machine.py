"""The machine that does a run, as a paper would state it. It is not named."""

import contextlib
import platform
import re
from functools import cache
from pathlib import Path

import psutil

from mccp.methods.entry.request import available_cores


@cache
def this_machine() -> str:
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{_processor()}, {available_cores()} cores, {memory:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def _processor() -> str:
    with contextlib.suppress(OSError):  # on Linux, `platform` knows only the architecture
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text("utf-8")):
            return named[1]
    return platform.processor() or platform.machine()
