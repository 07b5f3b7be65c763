"""Raise the bound in rounds of less and less smoothing.

A round climbs the smoothed dual on a working set of places for centres, and then surveys all
places. The survey gives the valid bound, and the next working set.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from mccp.bounds.smoothed.dual import SmoothedDual, Smoothing, WorkingSet
from mccp.bounds.smoothed.quasi_newton import Steps, maximise
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.solution import Solution
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

# Each level: the temperature as a share of a cluster's mean cost, the share by which a multiplier
# may grow, which bounds the lists, and the steps.
LEVELS = (
    (0.1, 0.35, 15),
    (0.04, 0.25, 20),
    (0.016, 0.2, 30),
    (0.006, 0.15, 40),
    (0.0025, 0.1, 50),
    (0.001, 0.08, 60),
    (0.0005, 0.06, 60),
)
_FEWEST_STEPS, _CLOSING_STEPS = 10, 25
_SOFTNESS = 0.5  # a client is taken gradually over this much of its multiplier, x sqrt(temperature)
SURVEY_SHARPNESS = 4  # times that of the ascent, for prices nearer to the best
_WIDE_MARGIN, _WIDEST_MARGIN = 0.5, 2.0  # for a multiplier that the last rounds held back
# A level is repeated while the ceilings cost so many temperatures per cluster, or while the survey
# finds the bound so many below what the working set promised.
_HELD_TEMPERATURES, _MISSED_TEMPERATURES, _MOST_REPEATS = 1, 4, 10
_SURVEY_RESERVE = 1.3  # times its estimate, since a survey that is cut short is lost
_LEAST_SCALE = 0.1  # of a multiplier's first guess
# The working set: the best place in each of so many groups per cluster, and the most open others.
GROUPS_PER_CLUSTER, _KEPT_PER_CLUSTER, _LEAST_OPENNESS = 12, 16, 0.002


class Places(Protocol):
    """Where a centre may stand."""

    survey_seconds: float  # an estimate for a survey that gives a bound

    def working_set(self) -> WorkingSet: ...

    def survey(
        self, multipliers: Floats, dual: SmoothedDual, smoothing: Smoothing, whole: bool,
        threads: Threads, budget: Budget,
    ) -> float:  # fmt: skip
        """Renew the working set. Return a bound, which may be -inf unless `whole` is asked."""


def most_open(dual: SmoothedDual, p: int) -> Ints:
    """The places in the working set that are worth keeping."""
    order = np.argsort(-dual.opening.openness, kind="stable")[: _KEPT_PER_CLUSTER * p]
    return order[dual.opening.openness[order] > _LEAST_OPENNESS]


def best_of_groups(group: Ints, value: Floats) -> Ints:
    highest = np.full(group.max(initial=0) + 1, -np.inf)
    np.maximum.at(highest, group, value)
    best = np.flatnonzero(value == highest[group])
    return best[np.unique(group[best], return_index=True)[1]]


def even_groups(cluster: Ints, rank: Ints) -> tuple[Ints, Ints]:
    """Cut each cluster into runs by `rank`. Return each member's run, and its place in that."""
    order, sizes = np.lexsort((rank, cluster)), np.bincount(cluster)
    place = np.empty(len(order), np.int64)
    place[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[cluster[order]]
    run, within = np.divmod(place * GROUPS_PER_CLUSTER, sizes[cluster])
    return cluster * GROUPS_PER_CLUSTER + run, within // GROUPS_PER_CLUSTER


def _unit(multipliers: Floats, objective: float, level: int) -> float:
    """What temperatures are a share of: at first what the clusters earn, and at last their cost.

    Where centres are scarce they earn many times their cost, and a colder start would crawl.
    """
    earned = max(1.0, float(multipliers.sum()) / objective - 1)
    return objective * earned ** max(0.0, 1 - level / (len(LEVELS) - 1))


def smoothed_bounds(
    places: Places, guess: Floats, instance: Instance, solution: Solution, threads: Threads,
    budget: Budget, levels: int = len(LEVELS), grace: Budget | None = None,
) -> Iterator[tuple[float, Floats]]:  # fmt: skip
    """After each round its bound, or -inf, and its multipliers. The solution sets the scale.

    The pass that gives the first bound may outlast `budget`, but not `grace`.
    """
    objective, p = solution.costs["distance"] + solution.costs.get("opening", 0.0), instance.p
    multipliers, held = guess, np.zeros(len(guess))
    # A client without weight would be in every list as soon as its multiplier is positive.
    rises = guess > 0
    least_scale = _LEAST_SCALE * np.where(rises, guess, guess.mean())
    level, repeats, seconds, timed = 0, 0, 0.0, budget.iterations is None
    deadline = grace or budget
    while rises.any() and not deadline.expired():
        began, reserve = clock.now(), _SURVEY_RESERVE * places.survey_seconds * timed
        closing = level == levels or (timed and budget.remaining() < 2 * reserve + seconds)
        share, margin, steps = LEVELS[min(level, levels - 1)]
        scale = np.maximum(multipliers, least_scale)
        # A multiplier that only falls lifts no place that the last survey has passed over.
        growth = np.maximum(held, margin) * rises * (not closing)
        softness = _SOFTNESS * math.sqrt(share) * scale
        loss = share * _unit(multipliers, objective, level)  # about what the smoothing costs
        smoothing = Smoothing(loss / p, 1 / softness)
        shift = softness / 2 * rises  # so that a client is half taken where it breaks even
        point = multipliers + shift
        box = np.maximum(shift, point - _WIDE_MARGIN * scale), point + growth * scale
        dual = SmoothedDual.below(box[1], places.working_set(), smoothing, threads, deadline)
        if dual is None:
            return
        rounds_left = 1 if closing else levels - level + 1
        own = (budget.remaining() - reserve * min(3, rounds_left)) / rounds_left
        due = clock.now() + own if timed else math.inf
        limit = Steps(_FEWEST_STEPS, _CLOSING_STEPS if closing else steps, due)
        point = maximise(dual, point, box, scale, limit, budget)
        promised, slope = dual(point)
        multipliers, seconds = np.maximum(0, point - shift), clock.now() - began
        at_ceiling = (point >= box[1]) & (slope > 0) & rises
        held = np.where(at_ceiling, np.clip(2 * held, _WIDE_MARGIN, _WIDEST_MARGIN), 0)
        whole = closing or level == levels - 1
        bound = places.survey(multipliers, dual, smoothing, whole, threads, deadline)
        deadline = budget if bound > -math.inf else deadline
        del dual
        yield bound, multipliers
        if level == levels or (closing and budget.remaining() < reserve + seconds / 2):
            return
        missed = -math.inf < bound < promised - shift.sum() - _MISSED_TEMPERATURES * loss
        blocked = (slope * scale)[at_ceiling].sum() > _HELD_TEMPERATURES * share * objective
        if repeats < _MOST_REPEATS and not closing and (missed or blocked):
            repeats += 1
        else:
            level += 1
