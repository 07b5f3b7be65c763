"""The smoothed dual function on a working set of sites. It guides the ascent, and is no bound."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mccp.bounds.fractional import fractional_value, new_offers
from mccp.bounds.left_out import LeftOut, value_left_out_kernel
from mccp.bounds.nearby import ClientIndex, Lists, list_clients, reach_of
from mccp.bounds.relaxation import Knapsacks, charge, own_profit
from mccp.bounds.smoothed.opening import SoftOpening
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import kernel, natural
from mccp.runtime.threads import Threads

_MOST_LISTED = 120_000_000  # pairs, at 12 bytes each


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
def value_listed(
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
        self.opening = SoftOpening(working.required, working.p_range, working.copies)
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

        wanted = self.opening.wanted(temperature)
        self.value = np.concatenate(on_threads(value_listed, wanted))
        earned = self.opening.choose(self.value, temperature)
        slope = 1 - np.sum(on_threads(_coverage, self.opening.openness), axis=0)
        if len((left_out := self._working.left_out).cost):
            earned += value_left_out_kernel(left_out, multipliers, sharpness)
            slope -= left_out.share
        return float(multipliers.sum()) - earned, slope
