"""The places of CPMP and MCCP: their sites."""

import math
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from mccp.bounds.fractional import fractional_value, new_offers
from mccp.bounds.left_out import left_out_bound, left_out_of
from mccp.bounds.nearby import ClientIndex, Reach, gather, new_found, reach_of
from mccp.bounds.relaxation import ROUNDING, Knapsacks, Relaxation, own_profit
from mccp.bounds.selection import most_valuable
from mccp.bounds.smoothed.dual import SmoothedDual, Smoothing, WorkingSet
from mccp.bounds.smoothed.rounds import SURVEY_SHARPNESS, best_of_groups, even_groups, most_open
from mccp.problem.arrays import Floats, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.metric import MATRIX
from mccp.problem.solution import Solution, open_sites
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import kernel, natural
from mccp.runtime.threads import Threads

_ALL_SITES_PER_CLUSTER = 25  # with no more than these, the working set is all of them
# A survey that need not give a bound looks at so many sites per group, and more in each round.
_FIRST_SAMPLE, _SAMPLE_GROWTH = 5, 1.4
_HOPELESS = 10  # temperatures below the threshold, where any price will do


@kernel
def _value_sites(
    index: ClientIndex, reach: Reach, knapsacks: Knapsacks, sites: Ints, sharpness: Floats,
    wanted: Floats, halt: Ints,
) -> Floats:  # fmt: skip
    """Upper bounds on what the sites earn from `reach.limit`; infinite for those not reached."""
    multipliers, found, value = reach.limit, new_found(index), np.full(len(sites), math.inf)
    offers, price = new_offers(len(multipliers)), np.zeros(knapsacks.demand.shape[1])
    for k in range(len(sites)):
        if halt[0]:
            break
        j = sites[k]
        count = gather(index, reach, j, found)
        for at in range(count):
            offers.client[at] = found.client[at]
            offers.profit[at] = multipliers[natural(found.client[at])] - found.cost[at]
        own = own_profit(knapsacks, j, multipliers)
        value[k] = own + fractional_value(
            knapsacks, j, offers, count, sharpness, price, False, wanted[j] - own
        )
    return value


def value_sites(
    relaxation: Relaxation, multipliers: Floats, sharpness: Floats, wanted: float, threads: Threads,
    sites: Ints, budget: Budget,
) -> Floats:  # fmt: skip
    index, reach = relaxation.index, reach_of(relaxation.index, multipliers)
    each = np.where(relaxation.instance.required, -np.inf, wanted)
    with budget.alarm(np.zeros(1, np.int64)) as halt:
        parts = threads.map(
            lambda part: _value_sites(
                index, reach, relaxation.knapsacks, part, sharpness, each, halt
            ),
            np.array_split(sites, threads.chunks),
        )
    return np.concatenate(parts)


def _near_each_other(relaxation: Relaxation, solution: Solution) -> tuple[Ints, Ints]:
    """The sites in an order that keeps neighbours together, and the cluster that each lies in."""
    instance, sites, metric = relaxation.instance, relaxation.sites, relaxation.index.metric
    if metric.kind < MATRIX:
        sites = sites[KDTree(metric.sites[sites], compact_nodes=False).indices]
    all_served = bool((solution.assignment >= 0).all())
    if instance.centres.are_medians and all_served:
        return sites, solution.assignment[sites]
    few = len(sites) <= _ALL_SITES_PER_CLUSTER * instance.p
    if few or instance.distances.listing_seconds or not all_served:
        return sites, np.arange(len(sites)) * instance.p // len(sites)  # equal runs must do
    return sites, solution.assignment[instance.distances.nearest_clients(1)[0][sites, 0]]


class Sites:
    def __init__(self, relaxation: Relaxation, solution: Solution) -> None:
        self._relaxation, instance = relaxation, relaxation.instance
        self._sites, cluster = _near_each_other(relaxation, solution)
        self._group, self._within = even_groups(cluster, np.arange(len(cluster)))
        self._required = instance.required[self._sites]
        self._always = np.isin(self._sites, open_sites(instance, solution.assignment))
        self._always |= len(self._sites) <= _ALL_SITES_PER_CLUSTER * instance.p
        sizes = np.bincount(self._group)[self._group]
        self._working = np.flatnonzero(self._always | (self._within == sizes // 2))
        self._surveys, self.survey_seconds = 0, 0.0
        self.openness = np.zeros(instance.n_sites)  # in the last round

    def working_set(self) -> WorkingSet:
        relaxation, at = self._relaxation, self._working
        return WorkingSet(
            relaxation.index, relaxation.knapsacks, self._sites[at], self._required[at], 1,
            p_range(relaxation.instance), left_out_of(relaxation.instance),
        )  # fmt: skip

    def _sample(self) -> Ints:
        most = _FIRST_SAMPLE * _SAMPLE_GROWTH**self._surveys
        stride = np.maximum(1, np.bincount(self._group) // most)[self._group]
        sample = np.flatnonzero((self._within + self._surveys) % stride == 0)
        # For twice the work, the survey gives a bound.
        return sample if 2 * len(sample) < len(self._sites) else np.arange(len(self._sites))

    def survey(
        self, multipliers: Floats, dual: SmoothedDual, smoothing: Smoothing, whole: bool,
        threads: Threads, budget: Budget,
    ) -> float:  # fmt: skip
        instance = self._relaxation.instance
        self.openness[:] = 0
        self.openness[self._sites[self._working]] = dual.opening.openness
        at = np.arange(len(self._sites)) if whole else self._sample()
        sharpness = SURVEY_SHARPNESS * smoothing.sharpness
        wanted = dual.opening.threshold - _HOPELESS * smoothing.temperature
        value_of = partial(value_sites, self._relaxation, multipliers, sharpness, wanted, threads)
        if not self._surveys:  # loading the compiled code must not count in the estimate
            value_of(self._sites[:0], budget)
        began = clock.now()
        value = value_of(self._sites[at], budget)
        self._surveys += 1
        self.survey_seconds = (clock.now() - began) * len(self._sites) / len(at)
        leaders = most_valuable(instance, value, self._required[at])
        kept = self._always.copy()
        kept[self._working[most_open(dual, instance.p)]] = True
        kept[at[best_of_groups(self._group[at], value)]] = kept[at[leaders]] = True
        self._working = np.flatnonzero(kept)
        if len(at) < len(self._sites):
            return -math.inf
        noise = ROUNDING * (np.abs(multipliers).sum() + np.abs(value[leaders]).sum())
        earned = value[leaders].sum() + left_out_bound(instance, multipliers)
        return float(multipliers.sum() - earned - noise)
