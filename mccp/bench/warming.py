"""Start-up before the clock runs: imports, compiled code and the solvers' processes."""

import importlib

from mccp.bench.tasks import BOUND, Task
from mccp.io.generators import tight_instance
from mccp.methods.entry.registry import METHODS
from mccp.methods.entry.request import Request
from mccp.methods.entry.solving import solve_request
from mccp.models import supervisor
from mccp.problem.plugins import is_plugin, load_plugin
from mccp.runtime.budget import Budget

# Between them these load the code of every method.
_ALL_CODE = ("auto", "vf", "em", "sa", "cs")
_SECONDS, _ITERATIONS = 0.5, 300  # enough for a tiny solve to reach each of its stages

_warmed: set[tuple[str, str]] = set()


def warm_up(task: Task) -> None:
    start = None if task.start_file else task.warm_start
    names = ["auto" if task.method == BOUND else task.method, start]
    if task.recipe.has_variant:
        importlib.import_module("mccp.methods.variants.solving")
        names.append("auto")  # for its start
    ours = [name for name in names if isinstance(name, str) and name in METHODS]
    plugins = [load_plugin(name) for name in names if name and is_plugin(name)]
    has_code = bool(plugins or any(name.endswith(".py") for name in task.code))
    calls_us = has_code and _may_call_mccp(task)
    for method in (*ours, *(_ALL_CODE if calls_us else ())):
        if (method, task.solver) not in _warmed:
            _warmed.add((method, task.solver))
            request = Request(method, {}, _SECONDS, _ITERATIONS, threads=1, solver=task.solver)
            solve_request(request, tight_instance(24, 8, 0.7), Budget())
    if calls_us or any(METHODS[name].uses_solver for name in ours):
        supervisor.warm_up(task.threads if calls_us or "auto" in ours else 1, wait=True)


def _may_call_mccp(task: Task) -> bool:
    """Whether the user's code mentions mccp. An installed module is assumed to."""
    modules = [path for name, path in task.code.items() if name.endswith(".py")]
    return not modules or any(b"mccp" in path.read_bytes() for path in modules)
