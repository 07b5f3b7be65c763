"""The methods by name. Their code is imported only when one runs."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from mccp.methods import parameters as p
from mccp.methods.engines import ANNEALING, MODEL, PAPERS_HEURISTICS, TERRITORIES, Engine
from mccp.problem.aims import ensure_variant_has_no_goal
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention


class Method(NamedTuple):
    summary: str
    parameters: type[p.Parameters]
    entry: str | Callable[..., Any]  # called with (run, settings)
    engine: Engine | None = None  # without which it cannot run
    takes_start: bool = False
    repairs_start: bool = False  # a start that breaks a rule is mended, and not refused
    uses_solver: bool = False
    variant_entry: str | None = None  # in place of `entry`, where there is a variant
    network_entry: str | None = None  # or else where the instance is a network

    def ensure_keeps(self, instance: Instance, name: str) -> None:
        if instance.variant is not None or instance.is_network:
            self._ensure_uses_model(instance, name)
            return
        engine = TERRITORIES if self.engine is ANNEALING and instance.contiguous else self.engine
        if engine is not None:
            engine.ensure_keeps(instance, name)

    def _ensure_uses_model(self, instance: Instance, name: str) -> None:
        rule = next(
            (r.name for r in instance.rules if r.name in ("split", "service", "plants")), ""
        )
        what = "a variant" if instance.variant is not None else f"the rule {rule}"
        if self.engine is PAPERS_HEURISTICS:
            raise InputError(
                f"{name} cannot keep {what}. Give it as the {mention('warm_start')} of auto or "
                "of a model method, which repairs its plan."
            )
        if self.parameters is p.Aggregate:
            raise InputError(f"{name} cannot keep {what}, as it merges clients; use irma.")
        if self.engine is not None:
            MODEL.ensure_keeps(instance, name)

    def ensure_pursues(self, instance: Instance, name: str) -> None:
        if instance.variant is not None:
            ensure_variant_has_no_goal(instance)
        if self.engine is PAPERS_HEURISTICS and instance.goals.has_other_aim:
            raise InputError(
                f"{name} only lowers the cost, and cannot pursue the goal {instance.goal}; use "
                "auto, exact or a model method."
            )

    def function_for(self, instance: Instance) -> Callable[..., Any]:
        entry = (self.network_entry if instance.is_network else None) or self.entry
        entry = (instance.variant and self.variant_entry) or entry
        if not isinstance(entry, str):
            return entry
        module, name = entry.rsplit(".", 1)
        function: Callable[..., Any] = getattr(
            importlib.import_module(f"mccp.methods.{module}"), name
        )
        return function


def _planned(summary: str, parameters: type[p.Parameters], name: str) -> Method:
    entry = f"auto.loop.{name}"
    return Method(
        summary,
        parameters,
        entry,
        ANNEALING,
        takes_start=True,
        repairs_start=True,
        uses_solver=True,
        variant_entry=f"variants.auto.{name}",
        network_entry=f"networks.auto.{name}",
    )


def _model(summary: str, parameters: type[p.Parameters]) -> Method:
    entry = "papers.reduced_models.run_model"
    return Method(summary, parameters, entry, MODEL, takes_start=True, uses_solver=True)


def _matheuristic(summary: str, parameters: type[p.Parameters], name: str) -> Method:
    entry = f"matheuristics.{name}.run_{name}"
    return Method(summary, parameters, entry, MODEL, takes_start=True, uses_solver=True)


def _heuristic(
    summary: str, parameters: type[p.Parameters], name: str, starts: bool = False
) -> Method:
    entry = f"papers.heuristics.{name}"
    return Method(
        summary, parameters, entry, PAPERS_HEURISTICS, takes_start=starts, repairs_start=starts
    )


METHODS = {
    "auto": _planned("Search, recombination and a bound.", p.Auto, "run_auto"),
    "exact": _planned("A short search, then a proof.", p.Exact, "run_exact"),
    "milp": _model("The full model.", p.Model),
    "sr": _model("Size reduction: the model without its long arcs.", p.SizeReduction),
    "grsr": _model(
        "Size reduction that keeps some long arcs by chance.", p.RandomisedSizeReduction
    ),
    "vf": _model("Variable fixing: the start's shortest arcs stay.", p.VariableFixing),
    "hsrvf": _model("Size reduction and variable fixing together.", p.Hybrid),
    "kernel": _matheuristic("Kernel search, by Lagrangian reduced costs.", p.Kernel, "kernel"),
    "irma": _matheuristic("Iterated reduction, then a few clusters at a time.", p.Irma, "irma"),
    "aggregate": _matheuristic("Sites chosen on merged clients.", p.Aggregate, "aggregate"),
    "greedy": _heuristic("The MCCP paper's constructive heuristic.", p.Parameters, "run_greedy"),
    "em": _heuristic("A Gaussian mixture with capacity repair (DRG).", p.Mixture, "run_em"),
    "sa": _heuristic(
        "The annealing of the Clustering Search papers.",
        p.SimulatedAnnealing,
        "run_sa",
        starts=True,
    ),
    "cs": _heuristic("Clustering Search.", p.ClusteringSearch, "run_cs", starts=True),
}
OWN_SEARCHES = ("auto", "exact")  # the searches for the goals are a part of these
STARTS = ("greedy", "em", "cs", "sa", "auto")


def find_method(name: str | Callable[..., Any]) -> Method:
    from mccp.methods.plugins import accepts, run_plugin
    from mccp.problem.plugins import is_plugin, load_plugin

    if is_plugin(name):
        function = load_plugin(name)
        entry = partial(run_plugin, function)
        return Method("A method of your own.", p.Own, entry, takes_start=accepts(function, "start"))
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(unknown_choice("method", name, METHODS))
    return METHODS[name]
