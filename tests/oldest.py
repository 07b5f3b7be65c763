"""Run a quick part of the tests on the oldest versions that pyproject.toml allows.

They run without compilation, which keeps them quick, and only `tests/runtime` compiles. Arguments
for pytest replace that choice, and run with compilation. `--install` only makes the environment.
"""

import re
import sys
import tomllib

from run import installed, run  # isort: skip
from quickstart import ROOT

HOME = ROOT / "build" / "oldest"
# A few tests of each library's use.
QUICK = (
    "tests/io/sources/test_formats.py::test_every_format_gives_the_same_instance",
    "tests/io/outputs/test_handover.py", "tests/io/test_adjacency.py",
    "tests/report/test_maps.py", "tests/models/test_solvers.py",
    "tests/bench/test_statistics.py", "tests/test_surface.py",
    "tests/methods/papers/test_reduced_models.py::test_an_infeasible_reduced_model_proves_nothing",
)  # fmt: skip
SLOW = "gurobi or read_back"


def lower_bounds(*extras):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = [each for extra in extras for each in project["optional-dependencies"][extra]]
    bounds = (re.match(r"(.+)>=([\d.]+)", each) for each in project["dependencies"] + wanted)
    return [f"{bound[1]}=={bound[2]}.*" for bound in bounds if bound]


if __name__ == "__main__":
    arguments = [word for word in sys.argv[1:] if word != "--install"]
    extras = ["gis", "sklearn", "test"] + ["dask", "gurobi", "tune"] * bool(arguments)
    python = installed(*lower_bounds(*extras), home=HOME)
    if "--install" in sys.argv:
        sys.exit()
    pytest = python, "-m", "pytest", "--quiet", "--disable-warnings", "-p", "no:cacheprovider"
    plain = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(HOME / "compiled")}
    if arguments:
        run(python, "-m", "mccp", "compile", **plain)
    else:
        run(*pytest, *QUICK, "-k", f"not ({SLOW})", NUMBA_DISABLE_JIT="1", **plain)
    run(*pytest, *(arguments or ["tests/runtime/test_compiled.py"]), **plain)
