"""The methods by name. Their code is imported only when one runs."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from mccp.methods import parameters as p
from mccp.problem.errors import InputError, unknown_choice


class Method(NamedTuple):
    summary: str
    parameters: type[p.Parameters]
    entry: str | Callable[..., Any]
    takes_start: bool = False
    default_start: str | None = None
    uses_solver: bool = False

    def function(self) -> Callable[..., Any]:
        if not isinstance(self.entry, str):
            return self.entry
        module, name = self.entry.rsplit(".", 1)
        function: Callable[..., Any] = getattr(
            importlib.import_module(f"mccp.methods.{module}"), name
        )
        return function


def _model(summary: str, parameters: type[p.Parameters], start: str | None = None) -> Method:
    return Method(summary, parameters, "papers.reduced_models.run_model", True, start, True)


METHODS = {
    "auto": Method(
        "Search, recombination and a bound.", p.Auto, "auto.cycles.run_auto", True, None, True
    ),
    "exact": Method(
        "A short search, then a proof.", p.Parameters, "auto.cycles.run_exact", True, None, True
    ),
    "milp": _model("The full model.", p.Model),
    "sr": _model("Size reduction: the model without its long arcs.", p.SizeReduction),
    "grsr": _model(
        "Size reduction that keeps some long arcs by chance.", p.RandomisedSizeReduction
    ),
    "vf": _model("Variable fixing: the start's shortest arcs stay.", p.VariableFixing, "greedy"),
    "hsrvf": _model("Size reduction and variable fixing together.", p.Hybrid, "greedy"),
    "greedy": Method(
        "The MCCP paper's constructive heuristic.", p.Parameters, "papers.heuristics.run_greedy"
    ),
    "em": Method(
        "A Gaussian mixture with capacity repair (DRG).", p.Mixture, "papers.heuristics.run_em"
    ),
    "sa": Method(
        "The annealing of the Clustering Search papers.",
        p.SimulatedAnnealing,
        "papers.heuristics.run_sa",
    ),
    "cs": Method("Clustering Search.", p.ClusteringSearch, "papers.heuristics.run_cs"),
}
STARTS = ("greedy", "em", "cs", "sa", "auto")


def find_method(name: str | Callable[..., Any]) -> Method:
    from mccp.methods.entry.plugins import is_plugin, load_plugin, run_plugin

    if is_plugin(name):
        return Method("A method of your own.", p.Own, partial(run_plugin, load_plugin(name)))
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(unknown_choice("method", name, METHODS))
    return METHODS[name]
