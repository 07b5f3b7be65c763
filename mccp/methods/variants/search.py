"""The model search on a variant: elastic rows for a broken start, and its own variables."""

from collections.abc import Sequence

import numpy as np

from mccp.methods.model_search.search import ModelSearch, Shape
from mccp.methods.run import Run
from mccp.methods.variants.run import VariantRun
from mccp.models.program import Options
from mccp.models.variants.focus import Focus
from mccp.problem.arcs import Arcs, forced_sites
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.solution import Solution
from mccp.runtime.budget import Budget

SHAPES = (
    Shape(clusters=2, promising=2, random=8),  # nearly any member may become a centre
    Shape(clusters=4, promising=1, random=2),
    Shape(clusters=8, promising=0.5, random=0.5),  # mostly a new assignment
    Shape(clusters=5, promising=1, random=2, areas=2),
)
_MODEL_SECONDS, _TIME_GROWTH = 0.5, 1.5  # at first, and whenever the neighbourhoods grow
# A unit of violation costs as much as so many clusters, and more whenever no step mends anything.
_PENALTY, _PENALTY_GROWTH = 10.0, 4.0
_REPAIR_GAP = 0.2  # of a cluster's cost: a plan comes first, and its cost later
_LEAST_CHANCE = 0.03  # of a site that the relaxation leaves closed; an open one has 1
_FOLLOWING_PER_CLIENT = 10  # variables that are indexed by its arcs, and may change in a step
_STEPS_PER_MODEL, _NODES_PER_MODEL = 1000, 100  # under an iteration limit
_LEAST_GAIN = 1e-8


class VariantSearch(ModelSearch):
    """Until the run has a solution, it works on a broken plan, and pays for each broken row."""

    run: VariantRun

    def __init__(
        self, run: Run, shapes: Sequence[Shape] = SHAPES, seconds: float = _MODEL_SECONDS
    ) -> None:
        assert isinstance(run, VariantRun)
        super().__init__(run, shapes, seconds)
        self._broken = run.broken_start
        self._penalty = _PENALTY * (run.model.size(self.current) or 1.0) / run.plain.instance.p
        self._is_busy = np.zeros(run.instance.n_sites, bool)
        self.openness: Floats | None = None  # of each site, in the linear relaxation
        self.growths = 0

    @property
    def current(self) -> Solution:
        solution = self.run.best or self._broken
        assert solution is not None
        return solution

    def repair(self, budget: Budget) -> None:
        self.search(budget, lambda: self.run.best is not None or budget.is_spent())

    def seeds(self, start: Solution, is_due: Flags) -> Flags:
        """Only those that a broken row counts; and if possible, none that a thread works on."""
        for violation in start.broken:
            if len(violation.clients):
                is_due = is_due & np.isin(np.arange(len(is_due)), violation.clients)
        is_idle = is_due & ~self._is_busy[start.assignment]
        return is_idle if is_idle.any() else is_due

    def before_step(self, centres: Ints) -> None:
        self._is_busy[centres] = True

    def options(self) -> Options:
        # On such small models, the solver's own heuristics cost more time than they save.
        options = super().options()._replace(proving=True)
        if self.run.best is None:
            solver, gap = (
                options.solver._replace(is_native=False),
                _REPAIR_GAP / self.run.plain.instance.p,
            )
            options = options._replace(solver=solver, gap=gap, proving=False)
        return options._replace(nodes=_NODES_PER_MODEL) if self.run.budget.iterations else options

    def offered(self, start: Solution, centres: Ints, count: int, rng: np.random.Generator) -> Ints:
        """Draw sites nearby, and some of those that a broken row names."""
        plan = start.assignment
        near = self.neighbourhoods.sites_near(self.neighbourhoods.members(plan, centres))
        near = np.setdiff1d(near, plan)
        chance = 1.0 if self.openness is None else self.openness[near] + _LEAST_CHANCE
        drawn = [near[np.argsort(rng.exponential(size=len(near)) / chance)[:count]]]
        for violation in start.broken:
            drawn.append(rng.permutation(np.setdiff1d(violation.sites, plan))[: len(centres)])
        return np.intersect1d(np.concatenate(drawn), self.run.instance.usable_sites)

    def focus(self, start: Solution, arcs: Arcs) -> Focus:
        penalty = None if start.feasible else self._penalty
        return Focus(start.quantities, True, self._held(start, arcs), penalty)

    def _held(self, start: Solution, arcs: Arcs) -> Flags | None:
        """Variables that are indexed by arcs follow the clients that the step concerns."""
        extension, instance = self.run.model.extension, self.run.instance
        client, site = extension.own_client, extension.own_site
        is_by_arc = client >= 0
        if not is_by_arc.any():
            return None
        is_in_step = np.bincount(arcs.site, minlength=instance.n_sites) > 0
        is_in_doubt = is_in_step & ~forced_sites(instance, arcs)
        is_used = is_by_arc & (extension.point(None, start.quantities)[extension.first_own :] != 0)
        columns = np.flatnonzero(is_by_arc & ((is_in_step | instance.required)[site] | is_used))
        client, site, is_used = client[columns], site[columns], is_used[columns]
        distance, reach = instance.distances.between(client, site), np.nan_to_num(start.distance)
        np.maximum.at(reach, client[is_used], distance[is_used])
        is_concerned = np.zeros(instance.n_clients, bool)
        is_concerned[arcs.client[~arcs.fixed]] = True
        is_concerned[client[is_in_doubt[site] & (distance <= reach[client])]] = True
        remoteness = np.where(is_used, 0, distance / (reach + reach.mean() + 1e-300)[client])
        free = np.flatnonzero(is_concerned[client])
        free = free[np.argsort(remoteness[free])[: _FOLLOWING_PER_CLIENT * int(is_concerned.sum())]]
        is_by_arc[columns[free]] = False
        return is_by_arc

    def after_step(self, centres: Ints, budget: Budget) -> None:
        self._is_busy[centres] = False
        budget.charge(_STEPS_PER_MODEL)

    def grow(self) -> bool:
        self.growths += 1
        self.seconds *= _TIME_GROWTH
        if self.run.best is None:
            self._penalty *= _PENALTY_GROWTH
        return not self.run.budget.is_spent() and self.grow_while_possible()

    def accept(self, solution: Solution) -> bool:
        if solution.broken_rules not in ((), ("variant",)):  # two threads' answers did not fit
            return False
        if self.run.offer_judged(solution):
            return True
        if self.run.best is not None:
            return False
        before, after = (s.objective + self._penalty * s.breach for s in (self.current, solution))
        if is_better := after < before - _LEAST_GAIN * abs(before):
            self._broken = solution
        return is_better
