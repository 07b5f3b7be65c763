"""The stages that search for plans. A strategy says which of them run, and for how long."""

from mccp.heuristics.annealing.annealer import Cooling
from mccp.heuristics.cells.search import CellSearch
from mccp.heuristics.interchange.priced import PricedSearch
from mccp.heuristics.kmeans.instances import is_kmeans, sized_of
from mccp.heuristics.kmeans.search import SEEDINGS, KMeansSearch
from mccp.heuristics.layouts.counting import better_count, rounded_layout
from mccp.heuristics.layouts.layout import (
    Layout,
    first_layout,
    from_assignment,
    layout_of_groups,
)
from mccp.methods import parameters, step_costs
from mccp.methods.auto.population import Population, in_kernel
from mccp.methods.auto.portfolio import Portfolio
from mccp.methods.auto.state import State
from mccp.methods.feasibility import decide, find_feasible
from mccp.methods.merging.search import Aggregation, plan_around
from mccp.methods.proofs.bounding import ranking
from mccp.methods.repair import Repair, nearest_start
from mccp.models.supervisor import warm_up
from mccp.problem.arrays import Ints
from mccp.problem.solution import compacted, open_sites
from mccp.problem.transformations import with_estimate_of_p
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_START_TRIALS = 40  # per cluster; annealing does the rest better
# So cold that it only tidies the borders that cells have drawn.
_POLISH = Cooling(0.003, 0.0001, centre_share=0.1, far_share=0.0)
_LEAVES_SHARE = 0.6  # small clusters gain from recombination too, which annealing feeds
_DECIDING_SHARE, _DECIDING_SECONDS = 0.5, 2.0
_RANKING_SHARE = 0.1  # where no stage has made a bound


def without_contiguity(state: State, budget: Budget) -> None:
    state.territories.start(budget, prove=False, keep_tree=state.settings.keep_tree)


def bound_without_contiguity(state: State, budget: Budget) -> None:
    state.territories.start(budget, prove=True, keep_tree=state.settings.keep_tree)


def first_territories(state: State, budget: Budget) -> None:
    state.territories.search(budget, until_solved=True)


def territories(state: State, budget: Budget) -> None:
    """Anneal the borders of a few neighbouring zones at a time."""
    state.territories.search(budget)


def start_by_kmeans(state: State, budget: Budget) -> None:
    """Start from k-means, since straight cuts are a poor start in many dimensions."""
    run = state.run
    search = KMeansSearch(sized_of(run.instance), run.rng, run.threads, lambda _: None)
    budget = step_costs.in_kmeans_trials(budget)
    search.run_until_converged(list(SEEDINGS.values()), budget, budget.iterations)
    budget.charge(search.trials)
    assert search.best is not None
    state.cells_layout = layout_of_groups(run.instance, search.best.label, run.rng)
    run.offer_layout(state.cells_layout)


def kmeans(state: State, budget: Budget) -> None:
    """Anneal the centres of k-means, with exact assignments."""
    run = state.run
    assert is_kmeans(run.instance)
    search = KMeansSearch(sized_of(run.instance), run.rng, run.threads, run.offer)
    start: Ints | None = None if run.best is None else compacted(run.best.assignment)
    search.run(step_costs.in_kmeans_trials(budget), start)
    budget.use_up()
    assert search.best is not None
    if run.best is None:
        state.cells_layout = layout_of_groups(run.instance, search.best.label, run.rng)
    run.details["kmeans_trials"] = search.trials


def interchange(state: State, budget: Budget) -> None:
    """Anneal the choice of sites alone, each thread on its own."""
    run, live = state.run, budget.iterations is None  # else the first thread must not decide
    searches = [PricedSearch(run.searched, rng) for rng in run.rng.spawn(run.threads)]

    def report(layout: Layout) -> bool:
        return live and run.offer_layout(layout) and run.settled

    Threads(run.threads).map(lambda search: search.run(budget, report), searches)
    budget.use_up()
    for search in searches:
        if search.best is not None:
            run.offer_layout(search.best)


def start_by_cells(state: State, budget: Budget) -> None:
    """Place the centres roughly, for annealing to start from."""
    cells(state, budget.share(1.0, enough=_START_TRIALS * state.run.instance.p))


def cells(state: State, budget: Budget) -> None:
    """Anneal the centres, with a price on each capacity."""
    run = state.run
    layout = state.cells_layout or nearest_start(run)
    if not run.offer_layout(layout) and run.best is not None and not state.cells_layout:
        best = from_assignment(run.instance, run.best.assignment)
        layout = best if len(best.sites) else layout
    search = CellSearch(with_estimate_of_p(run.searched, len(layout.sites)), run.rng, run.threads)
    state.cells_layout = search.run(layout, budget, run.budget, run.offer_layout)
    budget.charge(search.trials)
    run.details["cell_trials"] = search.trials


def recount(state: State, _: Budget) -> None:
    """Give cells the sites that the bound opens, or else the number that costs suggest."""
    run, instance = state.run, state.run.instance
    if state.lagrangian is not None and state.lagrangian.primal.openness.any():
        state.cells_layout = rounded_layout(instance, state.lagrangian.primal.openness)
    elif run.best is not None and (count := len(open_sites(instance, run.best.assignment))):
        count = better_count(instance, count, run.best.costs["distance"])
        state.cells_layout = first_layout(with_estimate_of_p(instance, count), run.rng)


def polish(state: State, budget: Budget) -> None:
    """Move single clients after cells, by a cold annealing."""
    solved = state.run.best is not None
    start = None if solved else state.cells_layout
    budget = step_costs.in_polishing_steps(budget, state.run.instance)
    Portfolio(state.run, state.settings.chains).anneal(budget, _POLISH, start=start, strict=solved)


def repair(state: State, budget: Budget) -> None:
    """Search for a first plan, if the stages so far have left a rule broken."""
    run = state.run
    if run.best is None:
        has_cooled = state.has_cooled
        Repair(run, state.coolings.layout() if has_cooled else state.cells_layout, budget).run()
        if run.best is not None and (state.cells_layout or not has_cooled):
            state.cells_layout = from_assignment(run.instance, run.best.assignment)


def repair_or_refute(state: State, budget: Budget) -> None:
    """After a brief repair, ask a solver for any plan, or for the proof that there is none."""
    run = state.run
    repair(state, budget)
    if run.best is None:
        share = run.budget.share(_DECIDING_SHARE, _DECIDING_SECONDS)
        decide(run, step_costs.in_quick_nodes(share, run.instance))


def first_plan(state: State, budget: Budget) -> None:
    """Where cells have left an overload: offer more sites, or else search until it is gone."""
    run, layout = state.run, state.cells_layout
    warm_up(run.threads)
    if run.best is None and layout is not None:
        plan_around(run, layout.sites, budget)
    if run.best is None:
        find_feasible(run, run.budget.share(1.0), layout)


def merged_clients(state: State, budget: Budget) -> None:
    """Choose the sites on merged clients, unless the tree has met every good choice."""
    run = state.run
    if state.tree is None or not state.tree.has_only_leaves:
        costs = ranking(run, budget.share(_RANKING_SHARE), state.lagrangian)
        settings = parameters.Aggregate.parse("aggregate", {})
        Aggregation(run, costs, settings, of_steps=budget).search(budget)


def first_solution(state: State, budget: Budget) -> None:
    """A very short cooling. It gives an early answer, and measures the pace."""
    state.coolings.begin(budget)


def short_coolings(state: State, budget: Budget) -> None:
    """Anneal until a cooling gains nothing, unless the time only allows one long cooling."""
    if not state.coolings.only_one_fits:
        coolings_until_stalled(state, budget)


def population(state: State, budget: Budget) -> None:
    """Cross short coolings from new starts, area by area. Anneal if too few of those fit."""
    if Population(state.run, state.settings.chains).evolve(budget):
        state.coolings.note_long_search()
    else:
        annealing(state, budget.rest())


def kernel_population(state: State, budget: Budget) -> None:
    """Breed plans among the sites that the bound favours, if the tree has met no whole choice."""
    run, tree = state.run, state.tree
    if state.lagrangian is None or (tree is not None and tree.leaves):
        return
    kernel = in_kernel(run.searched, ranking(run, budget, state.lagrangian))
    if Population(run, state.settings.chains, kernel).evolve(budget):
        state.coolings.note_long_search()


def coolings_until_stalled(state: State, budget: Budget) -> None:
    state.coolings.run(budget, until_stalled=True)


def annealing(state: State, budget: Budget) -> None:
    """Coolings of growing length, or a single one where few would fit."""
    state.coolings.run(budget, at_once=state.coolings.only_one_fits)


def recombination(state: State, budget: Budget) -> None:
    """Set partitioning over the clusters that annealing has met."""
    (state.territories if state.run.instance.contiguous else state.coolings).recombine(budget)


def leaves(state: State, budget: Budget) -> None:
    """Search the assignments of the choices of sites that the tree has met."""
    if state.tree is not None and state.tree.leaves is not None:
        state.tree.leaves.refine(budget)


def leaves_or_annealing(state: State, budget: Budget) -> None:
    """Search the tree's choices of sites if it has met every good one, and then anneal."""
    if state.tree is not None and state.tree.has_only_leaves:
        leaves(state, budget.share(_LEAVES_SHARE if state.pools_clusters else 1))
    annealing(state, budget.rest())
