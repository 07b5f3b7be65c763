"""The smoothed dual function on a working set of sites. It guides the ascent, and is no bound.

In place of the p most valuable sites, each site opens by a sigmoid of its value (Nesterov 2005).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from mccp.bounds.fractional import fractional_value, new_offers
from mccp.bounds.left_out import LeftOut, value_left_out_kernel
from mccp.bounds.nearby import ClientIndex, Lists, list_clients, reach_of
from mccp.bounds.relaxation import Knapsacks, charge, own_profit
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import kernel, natural
from mccp.runtime.threads import Threads

_MOST_LISTED = 120_000_000  # pairs, at 12 bytes each
_SHUT = 12  # temperatures below the threshold, where a site is as good as closed
_BRACKET = 50  # temperatures, beyond which a sigmoid is 0 or 1 in floating point


class WorkingSet(NamedTuple):
    clients: ClientIndex
    knapsacks: Knapsacks
    sites: Ints  # with neighbours together, which keeps their clients in the cache
    required: Flags  # for each of `sites`
    copies: int  # how often a site may open
    p_range: tuple[int, int]
    left_out: LeftOut


class Smoothing(NamedTuple):
    temperature: float  # in the unit of cost
    sharpness: Floats  # per client; see `fractional`


@kernel
def _value_listed(
    knapsacks: Knapsacks, lists: Lists, multipliers: Floats, sharpness: Floats, price: Floats,
    wanted: Floats,
) -> Floats:  # fmt: skip
    offers, value = new_offers(len(multipliers)), np.empty(len(lists.site))
    for k in range(len(lists.site)):
        j, count = lists.site[k], 0
        for at in range(natural(lists.start[k]), natural(lists.start[k + 1])):
            i = natural(lists.client[at])
            profit = multipliers[i] - lists.cost[at]
            offers.client[natural(count)], offers.profit[natural(count)] = i, profit
            count += profit > 0
        own = own_profit(knapsacks, j, multipliers)
        value[k] = own + fractional_value(
            knapsacks, j, offers, count, sharpness, price[k], True, wanted[k] - own
        )
    return value


@kernel
def _coverage(
    knapsacks: Knapsacks, lists: Lists, multipliers: Floats, sharpness: Floats, price: Floats,
    openness: Floats,
) -> Floats:  # fmt: skip
    """How often each client is served."""
    served = np.zeros(len(multipliers))
    for k in range(len(lists.site)):
        if openness[k] == 0:
            continue
        if len(knapsacks.home):
            served[lists.site[k]] += openness[k]
        opened, prices = openness[k], price[k]
        for at in range(natural(lists.start[k]), natural(lists.start[k + 1])):
            i = natural(lists.client[at])
            share = (multipliers[i] - lists.cost[at] - charge(knapsacks, prices, i)) * sharpness[i]
            served[i] += opened * min(1.0, max(0.0, share))
    return served


class SmoothedDual:
    def __init__(
        self,
        working: WorkingSet,
        lists: list[Lists],
        smoothing: Smoothing,
        threads: Threads,
    ) -> None:
        self._working, self._lists, self._smoothing = working, lists, smoothing
        self._threads = threads
        self._cuts = np.cumsum([len(part.site) for part in lists])[:-1]
        types = working.knapsacks.demand.shape[1]
        self._prices = [np.zeros((len(part.site), types)) for part in lists]
        # At the last evaluation: how far each site is open, and the value that opens one by half.
        self.openness, self.threshold = np.ones(len(working.sites)), -math.inf
        self.value = np.zeros(len(working.sites))

    @staticmethod
    def below(
        ceiling: Floats, working: WorkingSet, smoothing: Smoothing, threads: Threads,
        budget: Budget,
    ) -> SmoothedDual | None:  # fmt: skip
        """For multipliers up to `ceiling`. None if memory or time do not suffice for its lists."""
        reach, most = reach_of(working.clients, ceiling), _MOST_LISTED // threads.count
        parts = threads.map(
            lambda sites: list_clients(working.clients, reach, sites, most, budget),
            np.array_split(working.sites, threads.count),
        )
        lists = [part for part in parts if part is not None]
        return (
            SmoothedDual(working, lists, smoothing, threads) if len(lists) == len(parts) else None
        )

    def __call__(self, multipliers: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        knapsacks, (temperature, sharpness) = self._working.knapsacks, self._smoothing

        def on_threads(compiled: Callable[..., Floats], per_site: Floats) -> list[Floats]:
            return self._threads.map(
                lambda part: compiled(knapsacks, part[0], multipliers, sharpness, *part[1:]),
                zip(self._lists, self._prices, np.split(per_site, self._cuts), strict=True),
            )

        shut = self.threshold - (_SHUT + math.log(self._working.copies)) * temperature
        wanted = np.where(self._working.required, -np.inf, shut)
        self.value = np.concatenate(on_threads(_value_listed, wanted))
        earned = self._open_softly()
        slope = 1 - np.sum(on_threads(_coverage, self.openness), axis=0)
        if len((left_out := self._working.left_out).cost):
            earned += value_left_out_kernel(left_out, multipliers, sharpness)
            slope -= left_out.share
        return float(multipliers.sum()) - earned, slope

    def _open_softly(self) -> float:
        """Set the threshold so that an allowed number of sites opens, and return their earnings."""
        required, copies = self._working.required, self._working.copies
        fewest, most = (limit - int(required.sum()) for limit in self._working.p_range)
        temperature, free = self._smoothing.temperature, self.value[~required]
        earned = float(self.value[required].sum())
        wanted = copies * expit(free / temperature).sum() if fewest < most else 0
        if fewest < wanted < most:  # every site that earns something opens
            return earned + self._open_above(0.0)
        count = max(0, most if wanted >= most else fewest)
        if count == 0 or count >= copies * len(free):
            self.openness[~required] = copies * (count > 0)
            return earned + copies * float(free.sum()) * (count > 0)
        rank = len(free) - 1 - count // copies
        base = np.partition(free, rank)[rank]
        above = (free - base) / temperature
        near = above[above > -_BRACKET]
        # With the best sites far ahead, every level between them and the rest is as good.
        level = _BRACKET
        if copies * expit(near - level).sum() < count:
            level = brentq(lambda at: copies * expit(near - at).sum() - count, -_BRACKET, _BRACKET)
        threshold = base + level * temperature
        return earned + count * threshold + self._open_above(threshold)

    def _open_above(self, threshold: float) -> float:
        """Return what the sites that are not required earn beyond the threshold."""
        free, copies = ~self._working.required, self._working.copies
        above = (self.value[free] - threshold) / self._smoothing.temperature
        openness, self.threshold = copies * expit(above), threshold
        self.openness[free] = openness * (openness > math.exp(-_SHUT))
        return copies * self._smoothing.temperature * float(np.logaddexp(0, above).sum())
