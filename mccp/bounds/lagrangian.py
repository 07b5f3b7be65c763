"""The Lagrangian bound for CPMP and MCCP (Klincewicz and Luss 1986; Lorena and Senne 2003).

The rule that each client is served once is relaxed, which leaves a knapsack for each site. The
volume algorithm chooses the multipliers. docs/certificates.md has the proof.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mccp.bounds.left_out import LeftOut, left_out_of, value_left_out, value_left_out_kernel
from mccp.bounds.nearby import list_clients, reach_of
from mccp.bounds.relaxation import ROUNDING, Relaxation
from mccp.bounds.selection import (
    Limits,
    Selection,
    appraise,
    new_selection,
    note_changes,
    select,
    value_within,
    whole_limits,
)
from mccp.bounds.site_knapsacks import Cuts, Subproblem, Workspace, add_slope, new_workspace
from mccp.bounds.volume import FIRST_STEP, Ascent, new_ascent, propose, record
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.rules.unserved import UNSERVED
from mccp.runtime.budget import Budget
from mccp.runtime.compiled import as_kernel, helper, kernel
from mccp.runtime.threads import Threads

MOST_LISTED = 40_000_000  # pairs, at 13 bytes each
# The lists hold the arcs below a ceiling for each multiplier, this much above it, and are made
# anew after so many steps if one is held back.
_MARGIN, _LEAST_MARGIN, _STEPS_PER_LISTING = 0.2, 0.02, 20
_THREADED_SITES = 2000  # from here, a step takes far longer than waking a thread
_FEW_PAIRS = 1000  # are all listed
_PAIRS_PER_CALL = 3_000_000  # compiled code cannot read the clock, and this takes some 20 ms
NO_PARTITION = -2


class Case(NamedTuple):
    """A part of the solutions: those that open only these sites, within these limits."""

    sites: Ints
    limits: Limits


class Primal(NamedTuple):
    """What the subproblem's solutions say about the problem's."""

    openness: Floats  # per site, averaged over the steps
    centre: Ints  # per client, in the last step
    partition: Ints  # the last `centre` that served no client twice or in part, or `NO_PARTITION`s
    left_out: LeftOut


@helper
def _step(
    problem: Subproblem,
    limits: Limits,
    selection: Selection,
    ascent: Ascent,
    primal: Primal,
    slope: Floats,
) -> None:
    """Choose among the appraised sites, and give the ascent its bound and subgradient."""
    n, sites, trial = len(primal.centre), problem.lists.site, ascent.trial
    bound, terms = 0.0, 0.0
    for i in range(len(trial)):
        slope[i] = 1.0 if i < n else -problem.cuts.most[i - n]
        bound, terms = bound + slope[i] * trial[i], terms + abs(slope[i] * trial[i])
    if not select(problem, limits, selection):
        record(ascent, math.inf, slope)
        return
    chosen, left_out = selection.slots[: selection.filled[0]], primal.left_out
    for k in chosen:
        terms += abs(selection.value[k])
        add_slope(problem, k, slope, primal.centre)
    bound -= selection.earned[0] + value_left_out(left_out, trial, slope[:0])
    for i in range(len(left_out.cost)):
        # At a multiplier equal to its cost, leaving a client out neither gains nor loses.
        share = max(0.0, slope[i]) if trial[i] == left_out.cost[i] > 0 else left_out.share[i]
        slope[i], primal.centre[i] = slope[i] - share, UNSERVED if share else primal.centre[i]
    blend, misses = record(ascent, bound - ROUNDING * terms, slope), 0
    for j in sites:
        primal.openness[j] *= 1 - blend
    for k in chosen:
        primal.openness[sites[k]] += blend
    for i in range(n):
        misses += slope[i] != 0
    for i in range(0 if misses else n):
        primal.partition[i] = primal.centre[i]


@helper
def _begin_step(problem: Subproblem, selection: Selection, ascent: Ascent, enough: float) -> bool:
    if ascent.state[0].highest >= enough or not propose(ascent):
        return False
    note_changes(problem.cuts, selection, ascent.trial)
    return True


@kernel
def _steps(
    problem: Subproblem, limits: Limits, selection: Selection, ascent: Ascent, primal: Primal,
    enough: float, count: int,
) -> bool:  # fmt: skip
    """Take steps of the volume algorithm. False if the ascent has ended."""
    slope = np.empty(len(ascent.trial))
    for _ in range(count):
        if not _begin_step(problem, selection, ascent, enough):
            return False
        appraise(problem, selection, 0, len(selection.value), math.inf)
        _step(problem, limits, selection, ascent, primal, slope)
    return True


_begin, _appraise, _finish = as_kernel(_begin_step), as_kernel(appraise), as_kernel(_step)


def _appraise_part(
    problems: list[Subproblem], selection: Selection, ends: Ints, wanted: float, part: int
) -> None:
    _appraise(problems[part], selection, ends[part], ends[part + 1], wanted)


def no_cuts(n: int) -> Cuts:
    return Cuts(np.zeros(n + 1, np.int64), np.empty(0, np.int64), np.empty(0))


class Lagrangian:
    """The bound for one case, by default the whole problem. It is infinite if that is empty."""

    def __init__(
        self,
        relaxation: Relaxation,
        multipliers: Floats,
        case: Case | None = None,
        cuts: Cuts | None = None,
        space: Workspace | None = None,
        threads: Threads | None = None,
    ) -> None:
        """`multipliers` are those of the clients, followed by those of the cuts."""
        instance, n = relaxation.instance, relaxation.instance.n_clients
        self.relaxation, self.multipliers, self.bound = relaxation, multipliers, -math.inf
        self.case = case or Case(relaxation.sites, whole_limits(instance))
        self.cuts, self.space = cuts or no_cuts(n), space or new_workspace(relaxation.knapsacks)
        self.primal = Primal(
            np.zeros(instance.n_sites),
            np.full(n, -1),
            np.full(n, NO_PARTITION),
            left_out_of(instance),
        )
        # At a plain price, no multiplier gains from passing what its client costs when left out.
        priced = instance.may_leave_out and instance.unserved.most == math.inf
        self.cap: Floats | float = self.primal.left_out.cost if priced else math.inf
        if len(
            idle := instance.must_link.followers
        ):  # their leaders have all their demand and costs
            self.cap = np.where(np.isin(np.arange(n), idle), 0.0, self.cap)
        self.selection = new_selection(self.case.limits, self.case.sites, n, multipliers)
        self.problem: Subproblem | None = None
        self._clients, self._steps_listed, self.threads = n, 0, threads or Threads(1)
        self._other_spaces: list[Workspace] = []
        self._listed_at, self._ceiling = np.full(n, np.inf), np.empty(0)

    def _list(self, budget: Budget) -> bool:
        relaxation, sites = self.relaxation, self.case.sites
        now = self.multipliers[: self._clients]
        least = _LEAST_MARGIN * (float(np.abs(now).mean()) or 1.0)
        # A multiplier that keeps rising gets ever more room.
        rise = np.maximum(np.maximum(_MARGIN * np.abs(now), least), 2 * (now - self._listed_at))
        ceiling = np.minimum(now + rise, np.maximum(now, self.cap) + least)
        if relaxation.keeps_min_load or len(now) * len(sites) <= _FEW_PAIRS:
            ceiling[:] = np.inf
        index = relaxation.index
        lists = list_clients(index, reach_of(index, ceiling), sites, MOST_LISTED, budget)
        if lists is None:
            return False
        taken, members = np.zeros(lists.start[-1], np.int8), np.zeros(len(self.cuts.most), np.int64)
        self.problem = Subproblem(
            relaxation.knapsacks, self.cuts, lists, taken, members, self.space
        )
        self._listed_at, self._ceiling, self._steps_listed = now, ceiling, 0
        return True

    def start(self, target: float, patience: int, step_size: float = FIRST_STEP) -> None:
        """Begin an ascent from the best multipliers, towards a solution's cost."""
        self._ascent = new_ascent(self.multipliers, target, patience, step_size)
        self._ascent.floor[self._clients :] = 0
        self._ascent.scale[: self._clients] = self.relaxation.scale

    def advance(self, steps: int, enough: float, budget: Budget) -> bool:
        """Take up to so many steps. False once the ascent has ended, or the time."""
        ascent, n = self._ascent, self._clients
        end = ascent.state[0]["done"] + steps
        while (left := end - (done := ascent.state[0]["done"])) > 0:
            if self.problem is None and not self._list(budget):
                return False
            assert self.problem is not None
            ascent.ceiling[:n] = np.minimum(self._ceiling, self.cap)
            count = min(
                left, _STEPS_PER_LISTING, 1 + _PAIRS_PER_CALL // (len(self.problem.taken) + n)
            )
            if self.threads.count > 1 and len(self.case.sites) >= _THREADED_SITES:
                going = self._steps_on_threads(self.problem, enough, count)
            else:
                going = _steps(
                    self.problem,
                    self.case.limits,
                    self.selection,
                    ascent,
                    self.primal,
                    enough,
                    count,
                )
            if (highest := float(ascent.state[0]["highest"])) >= self.bound:
                self.bound, self.multipliers = highest, ascent.best.copy()
            if self.bound >= enough or budget.expired():
                return False
            self._steps_listed += ascent.state[0]["done"] - done
            due = self._steps_listed >= (_STEPS_PER_LISTING if going else 1)
            if due and (self.multipliers[:n] >= self._ceiling).any():
                going = self._list(budget)
            if not going:
                return False
        return True

    def _steps_on_threads(self, problem: Subproblem, enough: float, count: int) -> bool:
        """`_steps`, where threads solve the knapsacks of the sites that are likely to be chosen."""
        ascent, selection = self._ascent, self.selection
        while len(self._other_spaces) < self.threads.count - 1:
            self._other_spaces.append(
                new_workspace(problem.knapsacks)._replace(price=self.space.price)
            )
        own = [
            problem,
            *(problem._replace(members=0 * problem.members, space=s) for s in self._other_spaces),
        ]
        ends = np.searchsorted(
            problem.lists.start, np.linspace(0, len(problem.taken), self.threads.count + 1)
        )
        ends[-1] = len(selection.value)
        slope = np.empty(len(ascent.trial))
        for _ in range(count):
            if not _begin(problem, selection, ascent, float(enough)):
                return False
            wanted = selection.weakest[0] if selection.weakest[0] > -math.inf else math.inf
            work = partial(_appraise_part, own, selection, ends, float(wanted))
            self.threads.map(work, range(self.threads.count))
            _finish(problem, self.case.limits, selection, ascent, self.primal, slope)
        return True

    def value_at(
        self, multipliers: Floats, opening: Floats, budget: Budget
    ) -> tuple[float, Floats, Floats]:
        """With other opening costs from now on: the bound, a subgradient, and the open sites."""
        self.multipliers, is_open = multipliers.copy(), np.zeros(len(opening))
        is_listed = self.problem is not None and (multipliers <= self._ceiling).all()
        if not (is_listed or self._list(budget)):
            return -math.inf, np.zeros(len(multipliers)), is_open
        assert self.problem is not None
        self.relaxation.knapsacks.opening[:], self.selection.value[:] = opening, math.inf
        once = new_ascent(multipliers, math.inf, 1)
        _steps(self.problem, self.case.limits, self.selection, once, self.primal, math.inf, 1)
        is_open[self.case.sites[self.selection.chosen]] = 1
        return float(once.state[0]["highest"]), once.direction, is_open

    def site_values(self, margin: float) -> tuple[float, Floats, Flags] | None:
        """At the best multipliers: the bound, and for the case's sites their values and the choice.

        Values more than `margin` behind the chosen may be too high. None if there are no lists.
        """
        if self.problem is None and not self._list(Budget()):
            return None
        assert self.problem is not None
        multipliers, n = self.multipliers, self._clients
        chosen = np.zeros(len(self.case.sites), dtype=bool)
        if not value_within(self.problem, self.case.limits, self.selection, multipliers, margin):
            return math.inf, np.zeros(len(chosen)), chosen
        value, chosen[self.selection.chosen] = self.selection.value.copy(), True
        terms = np.concatenate([multipliers[:n], -self.cuts.most * multipliers[n:]])
        noise = ROUNDING * (np.abs(terms).sum() + np.abs(value[chosen]).sum())
        left_out = value_left_out_kernel(self.primal.left_out, np.array(multipliers), np.empty(0))
        return float(terms.sum() - self.selection.earned[0] - left_out - noise), value, chosen
