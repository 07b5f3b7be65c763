"""What `auto` and `exact` run, in which order, and for what share of the time.

Every share of time is set here. `stages` says what each stage does, and `loop` runs the plan.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from mccp.bounds import cuts
from mccp.heuristics.assignment import reassignment
from mccp.heuristics.interchange import search as interchange
from mccp.heuristics.kmeans.instances import is_kmeans
from mccp.methods import engines, parameters
from mccp.methods.auto.stages import Stages
from mccp.methods.proofs.leaves import Leaves
from mccp.methods.run import Run
from mccp.problem.distances import FEW_DIMENSIONS, PointDistances
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

# Annealing moves clients, so it slows down as clusters grow; cells move centres, and gain from it.
# In clients per cluster: from where cells give the start, do the whole search, and need no polish.
_MIDDLING_SIZE, _LARGE_SIZE, _UNPOLISHED_SIZE = 12, 60, 1500
# With sites, annealing stays ahead for as long as its neighbour lists have this many entries.
_MOST_ANNEALED_PAIRS = 4_000_000
# Up to here, annealing converges in a second or so, unless the clusters are large.
_SMALL_CLIENTS = 500
# Restarts pay from this fill, with enough clusters to get stuck, and while many of them fit.
_TIGHT_FILL, _FEWEST_TIGHT_CLUSTERS, _MOST_RESTARTED_CLIENTS = 0.97, 15, 1500
_FEW_SITES = 1000  # among these, opening and closing decide more than the cells' shapes do
# Past this, no model or set partitioning is solved in useful time.
_MOST_MODELLED_CLIENTS = 20_000
# Up to here a solver's own cuts often settle the whole model sooner than a stalled tree does.
_TINY_MODEL_ARCS = 6000
# Pooled clusters fit together only if they are small, and there are enough of them.
_MOST_POOLED_SIZE, _FEWEST_POOLED_CLUSTERS = 30, 8
_MOST_REDRAWN_CLIENTS = 3000  # a solver assigns these to given sites in a second or two
# Starting a solver takes a second or two, and a pool needs a full cooling to fill.
_RECOMBINING_SECONDS, _RECOMBINING_STEPS_PER_CLIENT = 1.5, 30
# With this long per client, several full coolings fit, and a later one may allow a proof.
_AMPLE_SECONDS_PER_CLIENT = 0.1
# The bound's share. A short run raises it towards the seconds that any bound needs.
_BOUND_SHARE, _MOST_BOUND_SHARE, _LEAST_BOUND_SECONDS = 0.08, 0.35, 0.6
_SLOW_BOUND_SHARE = 0.15
_BRIEF_SECONDS_PER_CLIENT = 0.002  # of a search that only gives the tree an aim
_QUICK_LEAF_CLIENTS = 200  # up to here a solver usually settles a leaf at once
_FIRST_INTERCHANGE_SECONDS = 0.5  # enough to give the bound an aim
_FIRST_BOUND_SECONDS_PER_CLIENT = 7e-5  # a few rounds, and the pass over all sites
_BOUND_SECONDS_PER_CLIENT = 0.02  # by then it has converged


class Stage(NamedTuple):
    """Of the time that is left, a stage gets its share over those of all that are still to run.

    So what one stage does not use goes to the later ones, and what it overruns comes from all
    of them alike. Under an iteration limit, it gets that share of the limit.
    """

    work: Callable[[Stages, Budget], None]
    share: float
    most_seconds: float = math.inf
    needs_solution: bool = False  # without one, it waits until after the next search
    spare: bool = False  # no time is kept for it; it takes what the others leave


class Traits(NamedTuple):
    """All that a plan depends on."""

    problem: str
    clients: int
    clusters: Literal["small", "middling", "large"]
    poolable: bool
    redrawable: bool  # clusters at sites that are too large to pool, with unlike demands
    polishable: bool
    many_dimensions: bool
    kmeans: bool  # squared distances and equal demands
    reassignable: bool  # equal demands within each type
    interchangeable: bool  # a table, with capacities that seldom bind
    tight: bool  # the clusters are nearly full, and a short cooling is quick
    target_gap: bool  # the run may stop at a gap, so it needs a bound early
    cuttable: bool  # its clusters are small enough for cuts
    tiny_model: bool
    quick_lists: bool  # annealing can start at once, which it cannot on a large table
    p_by_cost: bool
    has_leaves: bool  # the tree can choose the sites, and leave their assignment to a search
    limited: bool  # by the demand that may be left out, which cells cannot aim at
    contiguous: bool = False
    sites_are_given: bool = False


def traits_of(run: Run, settings: parameters.Auto) -> Traits:
    instance, source = run.instance, run.instance.distances
    n, size = instance.n_clients, instance.n_clients / instance.p
    axes = source.clients.shape[1] if isinstance(source, PointDistances) else 0
    many_dimensions = settings.cells and axes > FEW_DIMENSIONS and 1 < instance.p <= n
    kmeans = many_dimensions and is_kmeans(instance) and engines.KMEANS.keeps_rules_of(instance)
    by_cells = settings.cells and instance.p > 1 and engines.CELLS.keeps_rules_of(instance)
    lists_fit = instance.problem != "cccp" and size * n <= _MOST_ANNEALED_PAIRS
    clusters: Literal["small", "middling", "large"] = "large"
    quick = n < _SMALL_CLIENTS and size <= _LARGE_SIZE
    if not by_cells or quick or size < _MIDDLING_SIZE * math.sqrt(instance.n_types):
        clusters = "small"
    elif not kmeans and (size <= _LARGE_SIZE or lists_fit):
        clusters = "middling"
    limited = instance.most_unserved < math.inf
    few_sites = instance.p_by_cost and len(instance.usable_sites) <= _FEW_SITES
    if clusters == "middling" and (limited or few_sites):
        clusters = "small"
    poolable = settings.recombine and engines.RECOMBINATION.keeps_rules_of(instance)
    poolable &= size <= _MOST_POOLED_SIZE and instance.p >= _FEWEST_POOLED_CLUSTERS
    poolable &= n <= _MOST_MODELLED_CLIENTS
    return Traits(
        problem=instance.problem,
        clients=n,
        clusters=clusters,
        poolable=poolable,
        redrawable=settings.recombine
        and instance.problem != "cccp"
        and size > _MOST_POOLED_SIZE
        and n <= _MOST_REDRAWN_CLIENTS
        and not (instance.contiguous and instance.p >= _FEWEST_POOLED_CLUSTERS)  # too many cuts
        and engines.MODEL.keeps_rules_of(instance)
        and not reassignment.has_equal_demands(instance),
        polishable=size <= _UNPOLISHED_SIZE and not many_dimensions,  # its lists take too long
        many_dimensions=many_dimensions,
        kmeans=kmeans,
        reassignable=engines.REASSIGNMENT.keeps_rules_of(instance) and reassignment.suits(instance),
        interchangeable=engines.INTERCHANGE.keeps_rules_of(instance)
        and interchange.suits(instance),
        tight=_fill(instance) >= _TIGHT_FILL
        and not instance.may_leave_out
        and instance.p >= _FEWEST_TIGHT_CLUSTERS
        and n <= _MOST_RESTARTED_CLIENTS,
        target_gap=run.watchers.gap is not None,
        cuttable=cuts.suits(instance),
        tiny_model=n * instance.n_sites <= _TINY_MODEL_ARCS,
        quick_lists=0 < axes <= FEW_DIMENSIONS,
        p_by_cost=instance.p_by_cost,
        has_leaves=Leaves.suit(instance) and instance.problem != "cccp" and few_sites,
        limited=limited,
        contiguous=instance.contiguous,
        sites_are_given=bool(instance.required.sum() == len(instance.usable_sites)),
    )


def _fill(instance: Instance) -> float:
    room = instance.p * instance.most_load[instance.usable_sites].max(axis=0)
    return float((instance.demand.sum(axis=0) / room.clip(1e-300)).max())


def plan_auto(traits: Traits, budget: Budget, prove: bool = True) -> list[Stage]:
    if traits.contiguous:
        return _plan_territories(traits, budget, prove)
    if traits.clusters == "large":
        return _plan_by_cells(traits, prove)
    timed, modelled = budget.iterations is None, traits.clients <= _MOST_MODELLED_CLIENTS
    if traits.has_leaves and timed and prove:
        return _plan_by_leaves(traits, budget)
    plan = [*_start(traits, 0.4), Stage(Stages.first_solution, 0.04)]
    if prove and modelled and traits.target_gap:
        plan.append(_bound(traits, budget))
    if timed and traits.tight and traits.clusters == "small":
        plan.append(Stage(Stages.restarts, 1.5))
    elif modelled:  # a better solution gives the bound a better aim, and the proof fewer arcs
        plan.append(Stage(Stages.short_coolings, 0.12))
    if prove:
        plan.append(_bound(traits, budget))
    if prove and modelled:  # on a small instance it usually succeeds, and ends the run
        plan.append(Stage(Stages.quick_proof, 0.3 if traits.clients <= _SMALL_CLIENTS else 0.2))
    ample = timed and budget.remaining() >= _AMPLE_SECONDS_PER_CLIENT * traits.clients
    search = 0.56 if timed else 0.84  # of the time, or the rest of the steps
    if prove and modelled and (ample or traits.clients <= _SMALL_CLIENTS):
        half = _search(traits, budget, search / 2)
        plan += [*half, Stage(Stages.quick_proof, 0.12 if traits.problem == "cccp" else 0.3), *half]
    else:
        plan += _search(traits, budget, search)
    if timed:  # recombination often ends early
        plan.append(Stage(Stages.annealing, 1.0, spare=True))
    return plan


def plan_exact(traits: Traits, budget: Budget) -> list[Stage]:
    if traits.contiguous:
        return _plan_exact_territories(traits, budget)
    branchable = traits.problem != "cccp" and traits.clients <= _MOST_MODELLED_CLIENTS
    if traits.clusters == "large":
        return _plan_by_cells(traits, prove=True) + [Stage(Stages.full_proof, 1.5)] * branchable
    if traits.has_leaves and budget.iterations is None:
        plan = [*_choices_of_sites(traits, budget), Stage(Stages.full_proof, 0.3)]
        plan += [*_search(traits, budget, 0.1), Stage(Stages.full_proof, 0.4)]
        return plan + [stage._replace(spare=True) for stage in _search(traits, budget, 0.7)]
    plan = [*_start(traits, 0.1), Stage(Stages.first_solution, 0.02)]
    if traits.target_gap:
        plan.append(_bound(traits, budget))
    if traits.problem == "cccp":  # its proof does not use the bound, which is only a fallback
        plan.append(Stage(Stages.coolings_until_stalled, 0.28))
        plan += [Stage(Stages.full_proof, 0.5), Stage(Stages.bound, 0.2, needs_solution=True)]
    else:
        # With few centres the tree is often small, and is tried after a short search. Where its
        # first part does not end the run, a better solution may shorten it.
        before, between = (0.05, 0.3) if traits.clusters == "middling" else (0.28, 0.2)
        if traits.clients <= _SMALL_CLIENTS:  # a longer search seldom finds more
            before, between = 0.05, 0.05
        plan += [Stage(Stages.coolings_until_stalled, before), _bound(traits, budget)]
        plan += [Stage(Stages.full_proof, 0.2), *_search(traits, budget, between)]
        plan += [Stage(Stages.whole_model, 0.3)] * traits.tiny_model
        plan.append(Stage(Stages.full_proof, 0.45))
    return plan + [stage._replace(spare=True) for stage in _search(traits, budget, 0.7)]


def _plan_territories(traits: Traits, budget: Budget, prove: bool) -> list[Stage]:
    """The larger the map, the more its cost depends on the centres, and the less on the borders."""
    relaxed = Stages.bound_without_contiguity if prove else Stages.without_contiguity
    share = 0.5 if traits.clients <= _MOST_REDRAWN_CLIENTS else 1.5
    share = 0.15 if traits.sites_are_given else share
    plan = [Stage(relaxed, share), Stage(Stages.first_territories, 0.05)]
    search = _territory_search(traits, budget, 0.25)
    if prove and traits.clients <= _QUICK_LEAF_CLIENTS:
        brief = _BRIEF_SECONDS_PER_CLIENT * traits.clients
        plan += [Stage(Stages.territories, 0.1, 5 * brief), Stage(Stages.quick_proof, 0.4)]
    plan += search * 3
    return plan + [Stage(Stages.territories, 1.0, spare=True)] * (budget.iterations is None)


def _plan_exact_territories(traits: Traits, budget: Budget) -> list[Stage]:
    brief = 10 * _BRIEF_SECONDS_PER_CLIENT * traits.clients
    plan = [
        Stage(Stages.bound_without_contiguity, 0.1, 2 * brief),
        Stage(Stages.territories, 0.1, brief),
    ]
    plan.insert(1, Stage(Stages.first_territories, 0.1))  # without a solution there is no tree
    if traits.problem == "cccp":
        plan.append(Stage(Stages.full_proof, 0.5))
    else:
        plan += [Stage(Stages.full_proof, 0.25), *_territory_search(traits, budget, 0.05)]
        plan += [Stage(Stages.whole_model, 0.3)] * traits.tiny_model
        plan.append(Stage(Stages.full_proof, 0.45))
    return [*plan, Stage(Stages.territories, 0.7, spare=True)]


def _territory_search(traits: Traits, budget: Budget, share: float) -> list[Stage]:
    search = [Stage(Stages.territories, 0.85 * share)]
    if budget.iterations is not None or budget.remaining() <= _RECOMBINING_SECONDS:
        return search
    search += [Stage(Stages.recombination, 0.15 * share)] * traits.poolable
    return search + [Stage(Stages.borders, 0.25 * share)] * traits.redrawable


def _choices_of_sites(traits: Traits, budget: Budget) -> list[Stage]:
    brief = _BRIEF_SECONDS_PER_CLIENT * traits.clients
    return [
        Stage(Stages.first_solution, 0.02, brief),
        Stage(Stages.coolings_until_stalled, 0.05, brief),
        _bound(traits, budget),
        Stage(Stages.site_choices, 0.25, needs_solution=True),
        Stage(Stages.leaves, 0.06, 4 * brief),
    ]


def _plan_by_leaves(traits: Traits, budget: Budget) -> list[Stage]:
    """The tree picks the sites where it can. Where it cannot, its stages end at once."""
    search = [Stage(Stages.leaves_or_annealing, 0.2)]
    search += [Stage(Stages.recombination, 0.05)] * traits.poolable
    search += [Stage(Stages.borders, 0.03)] * traits.redrawable
    proof = [Stage(Stages.site_choices, 0.1, needs_solution=True), Stage(Stages.leaf_proofs, 0.25)]
    first = proof[1:] * (traits.clients <= _QUICK_LEAF_CLIENTS)
    last = Stage(Stages.leaves_or_annealing, 1.0, spare=True)
    return [*_choices_of_sites(traits, budget), *first, *search, *proof, *search, last]


def _start(traits: Traits, share: float) -> list[Stage]:
    """These stages end after a few trials per cluster, so their share is only a ceiling."""
    if traits.interchangeable:
        return [Stage(Stages.interchange, share / 8, _FIRST_INTERCHANGE_SECONDS)]
    plan = [Stage(Stages.start_by_kmeans, share / 2)] * (traits.many_dimensions > traits.limited)
    if traits.clusters == "middling":
        plan.append(Stage(Stages.start_by_cells, share))
        plan += [Stage(Stages.reassignment, share / 8)] * traits.reassignable
    return plan


def _plan_by_cells(traits: Traits, prove: bool) -> list[Stage]:
    if traits.limited:
        return [Stage(Stages.bound, 0.4, needs_solution=True)] * prove + [Stage(Stages.polish, 0.6)]
    if traits.kmeans:
        plan = [Stage(Stages.kmeans, 0.86)]
    else:
        plan = [Stage(Stages.start_by_kmeans, 0.3)] * traits.many_dimensions
        if traits.p_by_cost:
            plan.append(Stage(Stages.start_by_cells, 0.12))
            plan += [Stage(Stages.repair, 0.05)] * traits.quick_lists
            plan += [Stage(Stages.bound, 0.3, needs_solution=True), Stage(Stages.recount, 0.01)]
        plan.append(Stage(Stages.cells, 0.76 if traits.polishable else 0.86))
        plan += [Stage(Stages.reassignment, 0.05)] * traits.reassignable
    if prove:
        plan.append(
            Stage(Stages.bound, 0.05 if traits.many_dimensions else 0.16, needs_solution=True)
        )
    # Cells can leave a rule broken, so a little time is always kept to repair that.
    return [*plan, Stage(Stages.polish, 0.12) if traits.polishable else Stage(Stages.repair, 0.02)]


def _bound(traits: Traits, budget: Budget) -> Stage:
    share = _BOUND_SHARE
    if budget.iterations is None:
        needed = max(_LEAST_BOUND_SECONDS, _FIRST_BOUND_SECONDS_PER_CLIENT * traits.clients)
        share = min(max(share, needed / max(budget.remaining(), needed)), _MOST_BOUND_SHARE)
    if traits.cuttable or traits.clients > _MOST_MODELLED_CLIENTS:  # it converges more slowly
        share = max(share, _SLOW_BOUND_SHARE)
    most = _LEAST_BOUND_SECONDS + _BOUND_SECONDS_PER_CLIENT * traits.clients
    return Stage(Stages.bound, share, most, needs_solution=True)


def _search(traits: Traits, budget: Budget, share: float) -> list[Stage]:
    """Annealing, and a quarter of its time for recombination where that can pay."""
    if traits.interchangeable:
        return [Stage(Stages.interchange, 0.92 * share), Stage(Stages.annealing, 0.08 * share)]
    if traits.kmeans:
        return [Stage(Stages.kmeans, 0.6 * share), Stage(Stages.annealing, 0.4 * share)]
    if budget.iterations is None:
        if traits.redrawable and budget.remaining() > _RECOMBINING_SECONDS:
            return [Stage(Stages.annealing, 0.35 * share), Stage(Stages.borders, 0.15 * share)] * 2
        if traits.poolable and budget.remaining() > _RECOMBINING_SECONDS:
            return [
                Stage(Stages.annealing, 0.75 * share),
                Stage(Stages.recombination, 0.25 * share),
            ]
    elif traits.poolable and budget.iterations >= _RECOMBINING_STEPS_PER_CLIENT * traits.clients:
        return [Stage(Stages.annealing, share), Stage(Stages.recombination, share)]
    return [Stage(Stages.annealing, share)]
