"""The simulated annealing of Chaves, Correa and Lorena (2007), with its four neighbourhoods."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from mccp.heuristics.annealing.bookkeeping import (
    can_spare,
    commit,
    is_pinned,
    move_to_site,
    recompute,
    transfer,
    undo,
)
from mccp.heuristics.annealing.ruin import any_member
from mccp.heuristics.annealing.state import Search
from mccp.heuristics.papers.medians import can_open, penalised_change, swap_median
from mccp.heuristics.primitives.random_numbers import below, uniform
from mccp.runtime import clock
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import helper, inlined, kernel

# Moves run in chunks, between which the clock is read: several times at each temperature.
_FIRST_CHUNK, _CHUNK_SECONDS, _CHUNKS = 10, 0.02, 8


@dataclass(frozen=True)
class Schedule:
    start_temperature: float
    end_temperature: float
    cooling: float
    moves_per_temperature: int

    @property
    def levels(self) -> int:
        ratio = math.log(self.end_temperature / self.start_temperature)
        return max(1, math.ceil(ratio / math.log(self.cooling)))

    def stages(self, budget: Budget) -> Iterator[tuple[float, int, bool]]:
        """Yield (temperature, moves, whether these are the temperature's last).

        A budget too short for the schedule thins out every temperature, and then skips some,
        so that the run still ends cold.
        """
        levels, budget = self.levels, budget.share(1)  # a restart counts from its own beginning
        moves, level, chunk = self.moves_per_temperature, 0, _FIRST_CHUNK
        if budget.iterations is not None:
            moves = chunk = min(moves, max(1, budget.iterations // levels))
        while level < levels and not budget.expired():
            temperature, left = self.start_temperature * self.cooling**level, moves
            due = clock.now() + budget.remaining() / (levels - level)
            timed = budget.iterations is None
            while left:
                count, began = min(chunk, left), clock.now()
                left = 0 if budget.expired() or (timed and began >= due) else left - count
                yield temperature, count, left == 0
                quick = clock.now() - began < min(_CHUNK_SECONDS, budget.seconds / levels / _CHUNKS)
                if timed:
                    chunk = min(2 * chunk, moves) if quick else max(1, chunk // 2)
            level += 1
            if timed:
                level = max(level, min(levels - 1, int(levels * budget.progress(0))))


@inlined
def _swap_points(s: Search) -> None:
    i, j = below(s.stream, len(s.client)), below(s.stream, len(s.client))
    here, there = s.client[i].cluster, s.client[j].cluster
    if here != there and not is_pinned(s, i) and not is_pinned(s, j):
        transfer(s, i, there)
        transfer(s, j, here)


@inlined
def _swap_median_with_member(s: Search) -> None:
    c = below(s.stream, len(s.cluster))
    i = any_member(s, c)
    if i < 0:
        return
    site = i if s.has_medians else s.near_sites[i, 0].index
    if can_open(s, c, site):
        move_to_site(s, c, site)
        recompute(s, c)


@inlined
def _shift_point(s: Search) -> None:
    i, c = below(s.stream, len(s.client)), below(s.stream, len(s.cluster))
    own = s.client[i].cluster
    if own != c and can_spare(s, own) and not is_pinned(s, i):
        transfer(s, i, c)


@inlined
def _swap_median_with_any(s: Search) -> None:
    c, site = below(s.stream, len(s.cluster)), below(s.stream, s.first_spare_site)
    if can_open(s, c, site):
        swap_median(s, c, site, False)


@helper
def try_move(s: Search, temperature: float) -> bool:
    """Draw one neighbour and accept it by the Metropolis rule. True if the solution changed."""
    neighbourhood = below(s.stream, 4)
    if neighbourhood == 0:
        _swap_points(s)
    elif neighbourhood == 1:
        _swap_median_with_member(s)
    elif neighbourhood == 2:
        _shift_point(s)
    else:
        _swap_median_with_any(s)
    change = penalised_change(s)
    threshold = min(-temperature * math.log(1.0 - uniform(s.stream)), 0.5 * s.metric.forbidden_cost)
    if s.totals[0].touched and change < threshold:
        commit(s)
        return True
    undo(s)
    return False


@kernel
def anneal(s: Search, temperature: float, moves: int) -> None:
    for _ in range(moves):
        try_move(s, temperature)
