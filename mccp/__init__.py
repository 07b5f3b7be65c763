"""Capacitated clustering: CPMP, CCCP and MCCP.

The names in `__all__`, `mccp.reductions` and `mccp.estimators` are public. The rest may change.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mccp.bench.experiment import Experiment, load_experiment
    from mccp.bench.markup import Table
    from mccp.bench.running import run_experiment, tune
    from mccp.bench.tuning import Tuned
    from mccp.bounds.reduced_costs import ReducedCosts
    from mccp.io.benchmarks.fetching import fetch
    from mccp.io.examples import copy_examples
    from mccp.io.generators import generate
    from mccp.io.reading import read
    from mccp.io.result import load_result
    from mccp.methods.entry.checking import Verdict, check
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
    from mccp.problem.solution import Solution
    from mccp.reductions.features import Features
    from mccp.report.plotting import plot
    from mccp.report.saving import save_report
    from mccp.scenarios.comparison import Comparison, compare

__version__ = "0.2.0"
__all__ = [
    "Arcs", "Comparison", "Experiment", "Features", "InputError", "InputWarning", "Instance",
    "ReducedCosts", "Result", "Solution", "Table", "Tuned", "Verdict", "build_model", "check",
    "compare", "copy_examples", "diagnose", "evaluate", "features", "fetch", "generate",
    "lagrangian_bound", "load_experiment", "load_result", "plot", "read", "run_experiment",
    "save_report", "solve", "solve_model", "tune",
]  # fmt: skip

# Imported on first use, so that the command's help does not wait for NumPy.
_HOMES = {
    "Arcs": "problem.arcs",
    "Comparison": "scenarios.comparison",
    "Experiment": "bench.experiment",
    "Features": "reductions.features",
    "InputError": "problem.errors",
    "InputWarning": "problem.errors",
    "Instance": "problem.instance",
    "ReducedCosts": "bounds.reduced_costs",
    "Result": "problem.result",
    "Solution": "problem.solution",
    "Table": "bench.markup",
    "Tuned": "bench.tuning",
    "Verdict": "methods.entry.checking",
    "build_model": "methods.entry.own_model",
    "check": "methods.entry.checking",
    "compare": "scenarios.comparison",
    "copy_examples": "io.examples",
    "diagnose": "methods.entry.diagnosis",
    "evaluate": "models.evaluation",
    "features": "methods.entry.reduced_costs",
    "fetch": "io.benchmarks.fetching",
    "generate": "io.generators",
    "lagrangian_bound": "methods.entry.reduced_costs",
    "load_experiment": "bench.experiment",
    "load_result": "io.result",
    "plot": "report.plotting",
    "read": "io.reading",
    "run_experiment": "bench.running",
    "save_report": "report.saving",
    "solve": "methods.entry.solving",
    "solve_model": "methods.entry.own_solve",
    "tune": "bench.running",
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
