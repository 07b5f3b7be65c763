"""`mccp compile` leaves nothing to compile, and everything also runs without compilation."""

import os
import subprocess
import sys

from mccp.methods.compilation.parts import PARTS, is_compiled
from mccp.methods.compilation.tiny_jobs import JOBS

# In a process of its own, where no other test has used a kernel.
KERNELS_LEFT_OUT = """
import importlib, pkgutil, numba
from mccp.methods.compilation.tiny_jobs import JOBS

for job in JOBS.values():
    job()
packages = [importlib.import_module(f"mccp.{name}") for name in ("bounds", "heuristics")]
found = [m.name for p in packages for m in pkgutil.walk_packages(p.__path__, f"{p.__name__}.")]
values = [each for name in found for each in vars(importlib.import_module(name)).values()]
compiled = filter(numba.extending.is_jitted, values)
kernels = {each for each in compiled if not each.targetoptions.get("no_cpython_wrapper")}
assert len(kernels) > 30
only_inside_others = {"new_found"}
print(sorted({each.__name__ for each in kernels if not each.signatures} - only_inside_others))
"""
WITHOUT_COMPILATION = """
import mccp
from mccp.io.generators import tight_instance
from mccp.methods.compilation.tiny_jobs import JOBS

for part in set(JOBS) - {"k-means", "large bounds", "cells", "tables"}:  # those take minutes
    JOBS[part]()
print(mccp.solve(tight_instance(12, 3), max_iterations=50, threads=1).status)
"""


def test_compile_reaches_every_kernel(cli):
    assert list(JOBS) == list(PARTS) and "All inner loops" in cli("compile")
    assert all(map(is_compiled, PARTS))
    done = subprocess.run([sys.executable, "-c", KERNELS_LEFT_OUT], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr


def test_the_code_runs_as_plain_python_for_those_who_debug():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", WITHOUT_COMPILATION]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.stdout.strip() in ("optimal", "feasible"), done.stderr
