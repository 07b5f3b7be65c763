"""Find any solution for a given p, or prove that there is none."""

import math

from mccp.heuristics.annealing.annealer import Annealer
from mccp.heuristics.layouts.layout import Layout, first_layout
from mccp.heuristics.territories.search import TerritorySearch
from mccp.methods.engines import ANNEALING, TERRITORIES
from mccp.methods.networks.first_plan import first_plan
from mccp.methods.proofs import ProofLimits
from mccp.methods.proofs.by_listing import prove_by_listing
from mccp.methods.proofs.by_model import prove_by_model
from mccp.methods.proofs.by_pricing import PriceTree, beyond_pricing
from mccp.methods.repair import STEADY, Repair
from mccp.methods.run import Run
from mccp.methods.step_costs import in_mending_trials
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.transformations import without_costs
from mccp.runtime.budget import Budget

QUICK_DECISION = ProofLimits(arcs=50_000, clusters=200_000)
_FIRST_SHARE, _MOST_FIRST_SECONDS = 0.3, 2.0  # for annealing alone, which changes least
_SMALL_CLIENTS, _STEPS_PER_CLIENT = 200, 300
_LEAST_STEPS, _SMALL_SEARCH_SHARE = 2000, 0.6


def find_feasible(run: Run, budget: Budget, layout: Layout | None = None) -> None:
    """Search only until the first solution, changing a given `layout` no more than that takes."""
    if run.instance.is_network:
        first_plan(run, budget, None if layout is None else layout.sites)
        return
    given, layout = layout is not None, layout or first_layout(run.instance, run.rng)
    if run.instance.contiguous and TERRITORIES.keeps_rules_of(run.instance):
        search = TerritorySearch(run.searched, run.rng, run.threads)
        search.add(layout, budget, run.offer)
        search.run(in_mending_trials(budget), run.offer, done=lambda: run.best is not None)
        return
    if run.offer_layout(layout) or not ANNEALING.keeps_rules_of(run.instance):
        return
    annealer = Annealer(run.searched, run.rng, run.threads)
    annealer.start_from(layout, settle=not given, strict=given)

    annealer.anneal(
        budget.share(_FIRST_SHARE, _MOST_FIRST_SECONDS), STEADY, run.offer, math.isfinite
    )
    if annealer.best is None:
        rest = budget.share(1 - _FIRST_SHARE if budget.iterations else 1)
        Repair(run, annealer.layout(), rest).run()


def attempt(
    run: Run, instance: Instance, budget: Budget, effort: int, layout: Layout | None = None,
    proving: bool = True,
) -> Run:  # fmt: skip
    """An inner solve for any solution. A small instance gets some steps, and then a solver."""
    inner = run.beside(instance, budget)
    inner.impossible = impossibility(instance)
    if inner.impossible is None:
        small = instance.n_clients <= _SMALL_CLIENTS
        search = budget.share(_SMALL_SEARCH_SHARE if small and proving else 1)
        if search.iterations is None and small:
            search = search.limited_to(
                effort * (_STEPS_PER_CLIENT * instance.n_clients + _LEAST_STEPS)
            )
        find_feasible(inner, search, layout)
    if inner.best is None and inner.impossible is None and proving:
        decide(inner, budget)
    return inner


def decide(run: Run, budget: Budget) -> None:
    """Give the run a plan, or the proof that it has none. A solver may stop at its first."""
    inner = run.beside(without_costs(run.instance), budget)
    prove(inner, budget, QUICK_DECISION)
    run.impossible = inner.impossible
    run.warnings += inner.warnings


def prove(run: Run, budget: Budget, limits: ProofLimits) -> bool:
    """Solve exactly in one go. False if the instance is past the `limits`."""
    if run.settled:
        return True
    if not run.instance.centres.are_free:
        return prove_by_model(run, budget, limits.arcs)
    if run.best is None:
        return prove_by_listing(run, budget, limits.clusters)
    if fits := beyond_pricing(run.instance) is None:
        PriceTree(run).search(budget)
    return fits
