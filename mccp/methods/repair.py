"""The one repair: from the least broken plan so far to one that keeps every rule.

Exchanges and annealing mend a layout, with weights on the broken rules that grow while they stay
broken. They take turns on the least broken layout and on a new one, for ever longer. The new ones
come from straight cuts, from covering, and from cells.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.assignment.mending import mended
from mccp.heuristics.assignment.packing import pack
from mccp.heuristics.cells.search import CellSearch
from mccp.heuristics.covering import swaps
from mccp.heuristics.covering.lists import cover_of, has_reach, is_scarce, reach_of
from mccp.heuristics.layouts.layout import (
    LEFT_OUT,
    UNPLACED,
    Layout,
    first_layout,
    to_assignment,
    with_nearest,
    with_seed_clients,
)
from mccp.heuristics.layouts.merging import merge_clients
from mccp.heuristics.layouts.repair import nearest_layout
from mccp.methods.affordable import affordable_sites, lacks_money
from mccp.methods.engines import PACKING
from mccp.methods.merging.model import MergedModel
from mccp.methods.merging.shares import Shares
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import needed_capacity, usable_capacity
from mccp.problem.site_rules import has_site_rules
from mccp.problem.solution import assess
from mccp.problem.transformations import with_estimate_of_p
from mccp.runtime.budget import Budget

STEADY = Cooling(0.1, 0.1)  # as it ends with the first solution
_FIRST_SECONDS, _SECONDS_PER_CLIENT, _GROWTH = 0.15, 3e-5, 1.2  # of a turn
_CELLS_TURNS, _EXCHANGE_TURNS = 3.0, 0.7
_NEARLY_KEPT = 0.05  # a breach, as a share of the clients
_PROGRESS = 0.85  # annealing goes on while each turn leaves no more of the breach
# Under an iteration limit: the fewest rounds, which are all that a timed run's brief attempt gets;
# and the share of such an attempt for a turn.
_COUNTED_ROUNDS, _BRIEF_SHARE = 3, 0.08
_LEAST_CELL_SIZE = 5  # clients; smaller clusters are a matter of packing
_FIRST_COVERING_TURNS, _SOLVER_TURNS = 5.0, 16.0
_SOLVER_SECONDS = 2.0  # its process must start
_MOST_MODELLED_SITES, _LEAST_GROUPS, _GROUPS_PER_CENTRE, _SOLVER_GAP = 400, 40, 3, 0.3
_COVERING_STEPS = 2000  # between looks at the budget


def nearest_start(run: Run) -> Layout:
    """The least broken plan so far, such as today's after a short repair; or else a new one."""
    if run.nearest is None:
        return first_layout(run.instance, run.rng)
    return nearest_layout(run.instance, run.nearest.assignment, run.rng)


def _suits_solver(instance: Instance) -> bool:
    """Few sites whose choice is hard. Merged clients would blur the gaps of a table."""
    sites = instance.usable_sites
    if (
        instance.centres.are_free
        or len(sites) > _MOST_MODELLED_SITES
        or instance.distances.has_gaps
    ):
        return False
    limits = instance.loads.most[sites], instance.loads.least[sites]
    return has_site_rules(instance) or any(np.ptp(each, axis=0).any() for each in limits)


class Repair:
    def __init__(self, run: Run, layout: Layout | None, budget: Budget) -> None:
        self._run, self._instance, self._budget = run, run.searched, budget
        self._least_broken = layout or nearest_start(run)
        self._least_breach = math.inf
        self._is_brief = budget.iterations is not None and run.budget.iterations is None
        self._has_time = not self._is_brief and budget.planned_seconds() > _SOLVER_SECONDS
        self._has_solver = self._has_time and _suits_solver(run.instance)
        self._annealer: Annealer | None = None
        self._seconds = _FIRST_SECONDS + _SECONDS_PER_CLIENT * run.instance.n_clients

    def run(self) -> None:
        run = self._run
        if self._has_solver:
            warm_up()
        if run.nearest is not None and (self._least_broken.labels != UNPLACED).all():
            nearest = nearest_start(run)
            self._offer(self._least_broken)
            self._offer(with_nearest(run.instance, nearest))
        if is_scarce(run.instance) and (layout := self._covered(_FIRST_COVERING_TURNS)) is not None:
            self._offer(layout)
        is_poor = self._has_time and lacks_money(run.instance, self._least_broken.sites)
        if is_poor and not run.instance.centres.are_free:
            sites = affordable_sites(run, self._turn(_SOLVER_TURNS))
            if sites is not None and (layout := self._by_solver(sites)) is not None:
                self._mend(layout)
        for done, new_start in enumerate(self._new_starts(), 1):
            self._mend(self._least_broken)
            if not self._is_over() and (layout := new_start()) is not None:
                self._mend(layout)
            has_no_steps = self._is_brief or self._budget.is_spent()
            if self._is_over() or (has_no_steps and done >= _COUNTED_ROUNDS):
                return
            self._seconds *= _GROWTH

    def _is_over(self) -> bool:
        return self._run.best is not None or self._budget.expired()

    def _turn(self, length: float = 1.0) -> Budget:
        if self._is_brief:
            return self._budget.share(length * _BRIEF_SHARE)
        most = 1.0 if self._budget.iterations is None else length / _COUNTED_ROUNDS
        return self._budget.share(most, length * self._seconds)

    def _new_starts(self) -> Iterator[Callable[[], Layout | None]]:
        instance, starts = self._instance, list[Callable[[], Layout | None]]()
        has_cells = 1 < instance.p <= instance.n_clients / _LEAST_CELL_SIZE
        if has_reach(instance) and not instance.may_leave_out:
            starts.append(self._covered)
        if self._has_solver:
            starts.append(self._by_solver)
        room = usable_capacity(instance)[self._least_broken.sites].sum(axis=0)
        if not instance.centres.are_free and (room < needed_capacity(instance)).any():
            starts.append(self._roomier)
        starts += [self._cut]
        if has_cells and instance.unserved.most == math.inf:
            starts.append(self._by_cells)
        if PACKING.keeps_rules_of(instance):
            starts.append(self._packed)
        return itertools.cycle(starts)

    def _offer(self, layout: Layout) -> float:
        """Offer the layout to the run, and return how badly it breaks the rules."""
        run = self._run
        run.offer(assignment := to_assignment(run.instance, layout))
        breach = 0.0 if run.best else assess(run.instance, assignment).breach
        if breach <= self._least_breach:
            self._least_broken, self._least_breach = layout, breach
        return breach

    def _mend(self, layout: Layout) -> None:
        run, before = self._run, math.inf
        if (layout.labels != UNPLACED).all():
            layout, before = self._exchanged(layout)
        if self._is_over():
            return
        self._annealer = annealer = self._annealer or Annealer(self._instance, run.rng, run.threads)
        annealer.start_from(layout)
        if before < _NEARLY_KEPT * run.instance.n_clients:
            annealer.price_firmly()
        while not self._is_over():
            annealer.anneal(self._turn(), STEADY, run.offer, math.isfinite)
            breach = self._offer(annealer.layout())
            if breach > _PROGRESS * before or self._is_brief:
                break
            before = breach
        if not self._is_over():
            self._exchanged(annealer.layout())

    def _exchanged(self, layout: Layout, prices: Floats | None = None) -> tuple[Layout, float]:
        with self._turn(_EXCHANGE_TURNS).alarm(np.zeros(1, np.int64)) as halt:
            layout = mended(self._instance, layout, prices, self._run.rng, halt)
        return layout, self._offer(layout)

    def _cut(self) -> Layout:
        """Cuts share the demand evenly, however far apart the towns are."""
        instance = with_estimate_of_p(self._instance, max(1, len(self._least_broken.sites)))
        return with_nearest(instance, first_layout(instance, self._run.rng, keeping_cuts=True))

    def _roomier(self) -> Layout | None:
        """If the sites are too small in all, trade the smallest for the largest, however far."""
        instance, sites = self._instance, self._least_broken.sites.copy()
        room, needed = usable_capacity(instance), needed_capacity(instance)
        size = (room[:, needed > 0] / needed[needed > 0]).sum(axis=1)
        closed, own = np.setdiff1d(instance.usable_sites, sites), np.argsort(size[sites])
        largest, smallest = closed[np.argsort(-size[closed])], own[~instance.required[sites[own]]]
        for place, site in zip(smallest, largest, strict=False):
            if (room[sites].sum(axis=0) >= needed).all():
                break
            sites[place] = site
        if np.array_equal(sites, self._least_broken.sites):
            return None
        layout = with_nearest(instance, with_seed_clients(instance, sites))
        return pack(instance, layout, self._run.rng, self._turn()) or layout

    def _covered(self, turns: float = 1.0) -> Layout | None:
        """Swap sites until each client has one in reach, whatever the loads."""
        run, instance, sites = self._run, self._instance, self._least_broken.sites
        distance = instance.distances.nearest_sites(np.sort(sites), 1)[1]
        is_reached = (np.isfinite(distance) & (distance <= instance.reach)).all()
        if is_reached and not (instance.must_link.has_groups and self._is_out_of_reach()):
            return None
        budget, reach = self._turn(turns), reach_of(instance, instance.reach, sites, run.rng)
        cover = cover_of(instance, reach, np.ones(instance.n_clients))
        search, rows, done = swaps.new_swaps(cover, cover.weight, run.rng), cover.rows_of(sites), 0
        others = run.rng.permutation(np.setdiff1d(np.arange(len(cover.sites)), rows))
        swaps.start_from(search, np.append(rows, others[: max(0, len(sites) - len(rows))]))
        with budget.alarm(np.zeros(1, np.int64)) as halt:
            while budget.progress(done) < 1 and not cover.lost:
                if swaps.cover_all(search, _COVERING_STEPS, len(sites), halt):
                    found = cover.sites[swaps.best_rows(search)]
                    layout = with_nearest(instance, with_seed_clients(instance, found))
                    return layout if len(found) == len(sites) else None
                done += _COVERING_STEPS
        return None

    def _is_out_of_reach(self) -> bool:
        plan = self._run.nearest
        return plan is not None and not {"max_distance", "forbidden pairs"}.isdisjoint(
            plan.broken_rules
        )

    def _by_solver(self, sites: Ints | None = None) -> Layout | None:
        """A model on merged clients chooses the sites, unless given. An LP prices them."""
        run, instance, layout = self._run, self._instance, self._least_broken
        count, budget = len(layout.sites), self._turn(_SOLVER_TURNS)
        groups = _LEAST_GROUPS + _GROUPS_PER_CENTRE * count
        merged = merge_clients(instance, groups, count, run.rng)
        model, options = MergedModel(instance, *merged), run.options(threads=1, gap=_SOLVER_GAP)
        none = layout.sites[:0]
        kept, free = (none, instance.usable_sites) if sites is None else (sites, none)
        choice = model.solve(run, model.of_sites(kept), free, options, budget)
        if choice is None:
            return None
        if not (shares := Shares(run, choice.sites)).solve(model, choice, self._budget):
            return with_nearest(instance, with_seed_clients(instance, choice.sites))
        labels = np.where(shares.rounded < len(choice.sites), shares.rounded, LEFT_OUT)
        layout = with_seed_clients(instance, choice.sites, labels)
        return self._exchanged(layout, shares.prices[:-1])[0]

    def _by_cells(self) -> Layout:
        run, start = self._run, self._least_broken
        search = CellSearch(
            with_estimate_of_p(self._instance, len(start.sites)), run.rng, run.threads
        )
        turn = self._turn(_CELLS_TURNS)
        return search.run(start, turn, self._budget, run.offer_layout, until_kept=True)

    def _packed(self) -> Layout | None:
        """Trade clients between any clusters, whatever the distances."""
        return pack(self._instance, self._least_broken, self._run.rng, self._turn())
