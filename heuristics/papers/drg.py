"""The DRG method of Caballero-Morales (2021): mixture, capacity repair, greedy exchange."""

import math
from collections.abc import Callable

import numpy as np

from mccp.heuristics.annealing.bookkeeping import (
    can_spare,
    commit,
    excess_change,
    held_cost,
    is_pinned,
    recompute,
    touch,
    transfer,
)
from mccp.heuristics.annealing.building import new_search, take_whole
from mccp.heuristics.annealing.local_search import descend
from mccp.heuristics.annealing.state import CENTRE_MOVED, NOBODY, Search
from mccp.heuristics.layouts.layout import Layout, client_sizes, layout_of_groups, with_seed_clients
from mccp.heuristics.papers.medians import (
    PROHIBITIVE,
    load_solution,
    penalised_cost,
    store_solution,
)
from mccp.heuristics.papers.mixture import Fitting, fit, reduce_dispersion, to_unit_box
from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import to_sphere
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import helper, kernel

_MOST_COVARIANCE_ENTRIES = 50_000_000
_FITTING_SHARE = 0.5  # of the time left, so that the repair always gets some


def drg(
    instance: Instance,
    fitting: Fitting,
    restarts: int,
    dispersion_reduction: bool,
    budget: Budget,
    rng: np.random.Generator,
    report: Callable[[Layout], object],
) -> dict[str, int]:
    points = _points(instance)
    coded = reduce_dispersion(points) if dispersion_reduction else to_unit_box(points)
    coded = np.ascontiguousarray(coded)
    s = new_search(instance, rng)
    take_whole(s, price=PROHIBITIVE * s.metric.forbidden_cost)
    done, components = 0, min(instance.p, instance.n_clients)
    with budget.alarm(s.halt):
        while done < restarts and not (done and budget.expired()):
            groups = fit(
                coded,
                client_sizes(instance),
                components,
                fitting,
                budget.share(_FITTING_SHARE),
                rng,
            )
            layout = layout_of_groups(instance, groups, rng)
            layout = with_seed_clients(instance, layout.sites, groups)
            _repair_and_exchange(s, *layout)
            report(layout)
            done += 1
    return {"restarts": done}


def _points(instance: Instance) -> Floats:
    if instance.points is None or instance.site_points is None:
        raise InputError("em needs coordinates, and this instance has only distances; try cs.")
    points = to_sphere(instance.points) if instance.geometry.in_degrees else instance.points
    if instance.p * points.shape[1] ** 2 > _MOST_COVARIANCE_ENTRIES:
        raise InputError(
            f"em cannot hold {instance.p} covariances in {points.shape[1]} dimensions; use auto."
        )
    return points


@helper
def _shed(s: Search, i: int) -> None:
    """Send a client of an overloaded cluster to the nearest one with room."""
    own, best, lowest = s.client[i].cluster, NOBODY, math.inf
    if not can_spare(s, own) or is_pinned(s, i) or excess_change(s, own, i, NOBODY) >= 0:
        return
    for c in range(len(s.cluster)):
        if c != own and excess_change(s, c, NOBODY, i) <= 0 and held_cost(s, i, c) < lowest:
            best, lowest = c, held_cost(s, i, c)
    if best >= 0:
        transfer(s, i, best)


@kernel
def _repair_and_exchange(s: Search, sites: Ints, labels: Ints) -> None:
    load_solution(s, sites, labels)
    nearness = np.empty(len(labels))
    for i in range(len(labels)):
        nearness[i] = -s.client[i].cost
    for i in np.argsort(nearness):
        _shed(s, i)
    before = math.inf
    while not s.halt[0] and penalised_cost(s) < before - s.totals[0].epsilon:
        before = penalised_cost(s) if before < math.inf else 1e300
        for c in range(len(sites)):
            touch(s, c)
            recompute(s, c)
            s.cluster[c].stale = CENTRE_MOVED
        descend(s, s.totals[0].price)
        commit(s)
    store_solution(s, sites, labels)
