"""A tiny job for each part of the compiled code, and the child process that runs them."""

import gc
import logging
from collections.abc import Callable

import numpy as np

from mccp.bounds import centroids, covering, root, volume
from mccp.bounds.clusters.generation import Generation
from mccp.bounds.clusters.master import Master
from mccp.bounds.clusters.pricing import Pricing
from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.left_out import left_out_bound
from mccp.bounds.networks.ascent import Ascent
from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.assignment import exchanges, packing
from mccp.heuristics.cells.search import CellSearch
from mccp.heuristics.interchange.priced import PricedSearch
from mccp.heuristics.kmeans.instances import sized_of
from mccp.heuristics.kmeans.search import KMeansSearch
from mccp.heuristics.layouts.layout import first_layout, to_assignment, with_nearest
from mccp.heuristics.territories.search import TerritorySearch
from mccp.io.generators import paper_instance, tight_instance
from mccp.methods.entry.solving import solve
from mccp.methods.goals.covering import Covering
from mccp.methods.run import Run
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution, assess
from mccp.runtime.budget import Budget
from mccp.runtime.child import connect
from mccp.runtime.threads import Threads

_RNG, _FEW_STEPS = np.random.default_rng(0), Budget(iterations=5)
_SMALL, _LARGE = tight_instance(30, 3), tight_instance(900, 3)


def serve() -> None:
    logging.disable()
    gc.set_threshold(200_000)  # Numba makes millions of objects, and scanning them is slow
    parts, send = connect()
    for part in parts:
        JOBS[part]()
        send("ended", None)


def _ignore(*_: object) -> bool:
    return False


def _rough(instance: Instance) -> Solution:
    layout = with_nearest(instance, first_layout(instance, _RNG))
    return assess(instance, to_assignment(instance, layout))


def _root(instance: Instance) -> Lagrangian:
    return root.root_bound(instance, _rough(instance), np.inf, 1, _FEW_STEPS, _ignore)


def _annealing() -> None:
    annealer = Annealer(_SMALL, _RNG)
    annealer.start_from(first_layout(_SMALL, _RNG))
    annealer.anneal(_FEW_STEPS, Cooling(0.1, 0.1), _ignore, _ignore)


def _bounds() -> None:
    _root(_SMALL).site_values(0.0)


def _large_bounds() -> None:
    _root(_LARGE)
    centred = tight_instance(900, 3, problem="cccp")
    list(centroids.centroid_bounds(centred, _rough(centred), 1, _FEW_STEPS))


def _other_bounds() -> None:
    lagrangian = _root(_SMALL)
    assert lagrangian.problem is not None
    lagrangian.threads = Threads(2)
    lagrangian.start(1e9, 10)
    lagrangian._steps_on_threads(lagrangian.problem, np.inf, 1)
    covering.flipped_earnings(lagrangian.selection.cover, np.empty(0), np.empty(0, np.int64))
    left_out_bound(Instance(points=[[0]], p=1, unserved_cost=1), np.ones(1))
    volume.ascend(lambda at: (0.0, at), np.ones(1), np.inf, 1.0, 1.0, _FEW_STEPS)


def _pricing() -> None:
    instance = tight_instance(6, 2, problem="cccp")
    master = Master(Pricing(instance), solution := _rough(instance))
    generation = Generation(master, master.root(solution, None), solution.objective)
    generation.advance(solution.objective, Threads(1), np.zeros(1, np.int64))


def _covering() -> None:
    instance = Instance(points=_SMALL.points, max_distance=150, p=2, allow_unserved=True)
    covering = Covering(Run(instance, _FEW_STEPS), instance, instance.reach)
    covering.greedy(instance.weight, 2, 0.0)
    cover = covering.reduced(instance.weight)
    searches = covering.searches(cover, cover.weight)
    covering.annealed(searches, np.arange(2), 5, 0.0, _FEW_STEPS)
    covering.covered(searches, 5, 1, _FEW_STEPS)


def _cells() -> None:
    instance = Instance(points=_LARGE.points, p=3, max_distance=900)
    CellSearch(instance, _RNG, 1).run(first_layout(instance, _RNG), _FEW_STEPS, _FEW_STEPS, _ignore)


def _territories() -> None:
    instance = Instance(points=_SMALL.points, p=3, contiguous=True)
    search = TerritorySearch(instance, _RNG, 1)
    search.add(first_layout(instance, _RNG), _FEW_STEPS, _ignore)
    search.run(Budget(iterations=1), _ignore, _ignore)


def _papers() -> None:
    for method in "greedy", "sa", "em", "cs":
        solve(tight_instance(30, 3, 0.5, problem="cccp"), method, max_iterations=20, threads=1)


def _kmeans() -> None:
    instance = Instance(problem="cccp", metric="squared", points=_RNG.random((12_000, 5)), p=40)
    KMeansSearch(sized_of(instance), _RNG, 1, _ignore).run(Budget(iterations=1), None)


def _tables() -> None:
    PricedSearch(paper_instance(1), _RNG).run(_FEW_STEPS, _ignore)


def _packings() -> None:
    layout = first_layout(_SMALL, _RNG)
    prices, halt = np.zeros((3, 1)), np.zeros(1, np.int64)
    exchanges.assign_by_exchanges(_SMALL, layout.sites, prices, 1, _RNG, halt)
    packing.pack(_SMALL, layout, _RNG, Budget(iterations=1))


def _networks() -> None:
    instance = _SMALL.replace(split=True, inbound=np.ones((2, 30)), unserved_cost=1)
    next(Ascent(instance).rounds(_FEW_STEPS))


JOBS: dict[str, Callable[[], None]] = {
    "annealing": _annealing, "bounds": _bounds, "pricing": _pricing, "cells": _cells,
    "papers": _papers, "territories": _territories, "large bounds": _large_bounds,
    "other bounds": _other_bounds, "covering": _covering, "k-means": _kmeans, "tables": _tables,
    "networks": _networks, "packings": _packings,
}  # fmt: skip
