"""`mccp compile` leaves nothing to compile, and everything also runs without compilation."""

import importlib
import os
import pkgutil
import subprocess
import sys

import numba

from mccp.methods.entry.compiling import PARTS
from mccp.methods.entry.tiny_jobs import JOBS
from mccp.runtime.numba_internals import is_cached

WITHOUT_COMPILATION = """
import mccp
from mccp.io.generators import tight_instance
from mccp.methods.entry.tiny_jobs import JOBS

for part in set(JOBS) - {"k-means", "large bounds", "cells", "tables"}:  # those take minutes
    JOBS[part]()
print(mccp.solve(tight_instance(12, 3), max_iterations=50, threads=1).status)
"""


def test_compile_reaches_every_kernel(cli):
    assert list(JOBS) == list(PARTS) and "All inner loops" in cli("compile")
    packages = (importlib.import_module(f"mccp.{name}") for name in ("bounds", "heuristics"))
    found = (m for p in packages for m in pkgutil.walk_packages(p.__path__, f"{p.__name__}."))
    values = (
        each for module in found for each in vars(importlib.import_module(module.name)).values()
    )
    kernels = {
        each for each in values
        if numba.extending.is_jitted(each) and not each.targetoptions.get("no_cpython_wrapper")
    }  # fmt: skip
    missing = {each.__name__ for each in kernels if not is_cached(each)}
    assert len(kernels) > 30 and not missing


def test_the_code_runs_as_plain_python_for_those_who_debug():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", WITHOUT_COMPILATION]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.stdout.strip() in ("optimal", "feasible"), done.stderr
