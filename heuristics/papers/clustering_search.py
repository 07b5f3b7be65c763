"""Run annealing alone, or Clustering Search (Chaves et al. 2007 and 2010) around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mccp.heuristics.annealing.building import kept_layout, own_solution, take_whole
from mccp.heuristics.annealing.state import Search
from mccp.heuristics.layouts.layout import Layout
from mccp.heuristics.papers.annealing import Schedule, anneal
from mccp.heuristics.papers.areas import BEST, GENERATED, Areas, generate, search_area, value_of
from mccp.heuristics.papers.medians import first_solution, median_search
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

Report = Callable[[Layout], object]
# The rest of the time is for the closing local search.
_SCHEDULE_SHARE = 0.9


@dataclass(frozen=True)
class Clustering:
    centres: int
    interval: int
    density_pressure: float
    each_move: bool


def simulated_annealing(
    instance: Instance,
    schedule: Schedule,
    closing_search: bool,
    start: Layout | None,
    budget: Budget,
    rng: np.random.Generator,
    report: Report,
) -> dict[str, int]:
    s = median_search(instance, rng)
    first_solution(s, instance, rng, budget.stop, start)
    done, reported = 0, math.inf
    for temperature, moves, last in schedule.stages(
        _for_schedule(budget) if closing_search else budget
    ):
        anneal(s, temperature, moves)
        done += moves
        if last and s.totals["best"][0] < reported:
            reported = s.totals["best"][0]
            report(kept_layout(s))
    report(_best_of(s))
    if closing_search:
        areas = _new_areas(instance, Clustering(1, 1, 1, False))
        with budget.alarm(s.halt):
            report(_polish(s, areas, _best_of(s)))
    return {"moves": done}


def clustering_search(
    instance: Instance,
    schedule: Schedule,
    clustering: Clustering,
    start: Layout | None,
    budget: Budget,
    rng: np.random.Generator,
    report: Report,
) -> dict[str, int]:
    s, areas = median_search(instance, rng), _new_areas(instance, clustering)
    generator = own_solution(s, rng)
    take_whole(generator, price=s.totals["price"][0])
    centre = first_solution(generator, instance, rng, budget.stop, start)
    done, reported, main = 0, math.inf, _for_schedule(budget)
    for area in range(clustering.centres):
        is_start = area == 0 and start is not None
        if not (is_start or main.expired()):
            centre = first_solution(s, instance, rng, budget.stop)
        if budget.stop.is_set():
            report(_best_of(generator))
            if area:
                report(_stored(areas, int(areas.value[:area].argmin())))
            return {"moves": 0}
        areas.sites[area], areas.labels[area] = centre
        areas.value[area] = value_of(s, *centre)
    with main.alarm(s.halt):
        for temperature, moves, last in schedule.stages(main):
            generate(generator, s, areas, temperature, moves, clustering.each_move, last)
            done += moves
            if areas.value[BEST] < reported:
                reported = areas.value[BEST]
                report(_stored(areas, BEST))
    with budget.alarm(s.halt):
        search_area(s, areas, int(areas.value[:GENERATED].argmin()))
        for last_word in (_best_of(generator), _best_of(s)):
            report(last_word)
            report(_polish(s, areas, last_word))
    counts = {
        "solutions_clustered": int(areas.counters[0]),
        "local_searches": int(areas.counters[1]),
    }
    return {"moves": done, **counts}


def _for_schedule(budget: Budget) -> Budget:
    return budget.share(_SCHEDULE_SHARE if budget.iterations is None else 1)


def _new_areas(instance: Instance, clustering: Clustering) -> Areas:
    rows, p = clustering.centres + 2, instance.p
    return Areas(
        sites=np.zeros((rows, p), np.int64),
        labels=np.zeros((rows, instance.n_clients), np.int64),
        value=np.full(rows, math.inf),
        density=np.zeros(clustering.centres, np.int64),
        searched=np.zeros(rows, np.int8),
        counters=np.zeros(3, np.int64),
        pairs=np.zeros((p, 2), np.int64),
        costs=np.zeros((2, p)),
        by_centroids=instance.centres.are_free,
        interval=clustering.interval,
        threshold=clustering.density_pressure * clustering.interval / clustering.centres,
    )


def _polish(s: Search, areas: Areas, layout: Layout) -> Layout:
    """Run the local search on a solution, and return the best that it has ever reached."""
    areas.sites[0], areas.labels[0] = layout
    areas.searched[0] = 0
    search_area(s, areas, 0)
    return _stored(areas, BEST)


def _stored(areas: Areas, row: int) -> Layout:
    return Layout(areas.sites[row].copy(), areas.labels[row].copy())


def _best_of(s: Search) -> Layout:
    if s.totals["best"][0] < math.inf:
        return kept_layout(s)
    return Layout(s.cluster["site"].astype(np.int64), s.client["cluster"].astype(np.int64))
