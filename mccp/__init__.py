"""Capacitated clustering: CPMP, CCCP and MCCP.

The names in `__all__`, `mccp.reductions` and `mccp.estimators` are public. The rest may change.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mccp.io.reading import read
    from mccp.io.result import load_result
    from mccp.methods.entry.checking import check
    from mccp.methods.entry.diagnosis import diagnose
    from mccp.methods.entry.own_model import build_model
    from mccp.methods.entry.own_solve import solve_model
    from mccp.methods.entry.reduced_costs import features, lagrangian_bound
    from mccp.methods.entry.solving import solve
    from mccp.models.evaluation import evaluate
    from mccp.problem.arcs import Arcs
    from mccp.problem.errors import InputError, InputWarning
    from mccp.problem.instance import Instance
    from mccp.problem.result import Result
    from mccp.report.saving import save_report
    from mccp.scenarios.comparison import compare

__version__ = "0.2.0"
__all__ = [
    "Arcs", "InputError", "InputWarning", "Instance", "Result", "build_model", "check", "compare",
    "diagnose", "evaluate", "features", "lagrangian_bound", "load_result", "read", "save_report",
    "solve", "solve_model",
]  # fmt: skip

# Imported on first use, so that the command's help does not wait for NumPy.
_HOMES = {
    "Arcs": "problem.arcs",
    "InputError": "problem.errors",
    "InputWarning": "problem.errors",
    "Instance": "problem.instance",
    "Result": "problem.result",
    "build_model": "methods.entry.own_model",
    "check": "methods.entry.checking",
    "compare": "scenarios.comparison",
    "diagnose": "methods.entry.diagnosis",
    "evaluate": "models.evaluation",
    "features": "methods.entry.reduced_costs",
    "lagrangian_bound": "methods.entry.reduced_costs",
    "load_result": "io.result",
    "read": "io.reading",
    "save_report": "report.saving",
    "solve": "methods.entry.solving",
    "solve_model": "methods.entry.own_solve",
}

# In a clone, the subpackages models, heuristics and data lie beside this folder.
if not os.path.isdir(os.path.join(__path__[0], "models")):
    __path__.append(os.path.dirname(__path__[0]))


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mccp' has no attribute '{name}'")
    return getattr(importlib.import_module(f"mccp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
