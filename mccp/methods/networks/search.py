"""The model search on a network. A step frees some sites and plants, and the flows near them."""

import numpy as np

from mccp.bounds.networks.plant_tree import is_worth_branching
from mccp.bounds.networks.prices import NetworkCosts
from mccp.methods.model_search.search import ModelSearch, Series, Shape
from mccp.methods.networks.cases import Case, arcs_of_case, open_in, priced, solve_case
from mccp.methods.networks.flows import flows_at
from mccp.methods.run import Run
from mccp.models.program import Options
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.quantities import Quantities
from mccp.problem.solution import Solution
from mccp.runtime.budget import Budget

# `promising` sites lie near the centres, and `random` ones anywhere. With those, the centres that
# may close are from anywhere too: the ones that the relaxation doubts.
SHAPES = (
    Shape(clusters=4, promising=2.5),
    Shape(clusters=8, promising=0.5, random=1.5),
)
_MODEL_SECONDS, _TIME_GROWTH = 1.5, 1.3  # at first, and whenever the neighbourhoods grow
_DEPTH = 3.0
_MOST_FREE_CLIENTS = 1200
_FREE_PLANTS = 3  # of the open ones, and twice as many of the closed
_PLANT_STEPS = 0.2  # the share of steps that free any, where a tree chooses them
_STEPS_PER_MODEL, _NODES_PER_MODEL = 1000, 100  # under an iteration limit


class NetworkSearch(ModelSearch):
    def __init__(self, run: Run, *more: Shape) -> None:
        super().__init__(run, [*more, *SHAPES], _MODEL_SECONDS)
        self.growths = 0

    @property
    def _costs(self) -> NetworkCosts:
        assert self.run.network_costs is not None
        return self.run.network_costs

    def options(self) -> Options:
        options = super().options()._replace(proving=True)
        return options._replace(nodes=_NODES_PER_MODEL) if self.run.budget.iterations else options

    def step(
        self, series: Series, start: Solution, centres: Ints, rng: np.random.Generator,
        budget: Budget, options: Options,
    ) -> None:  # fmt: skip
        run, instance, answers = self.run, self.run.instance, [start]
        clients = self._free_clients(start, centres)
        case = self._case(series, start, centres, clients, rng)

        def found(answer: Ints, quantities: Quantities) -> None:
            if (solution := run.judge(answer, quantities)).feasible:
                answers.append(solution)
                if run.offer_judged(solution):
                    self.mark_changes(start.assignment, answer)

        arcs = arcs_of_case(instance, self._costs, case, start.assignment, clients)
        solve_case(run, case, arcs, start, options, budget, found)
        if len(clients) == instance.n_clients:
            self._carry_over(start, answers[-1], run.budget.share(1.0, self.seconds))

    def _carry_over(self, start: Solution, answer: Solution, budget: Budget) -> None:
        """Apply a step's changes to the latest plan, maybe another thread's, with more arcs."""
        before, after, latest = (
            open_in(self.run.instance, each) for each in (start, answer, self.current)
        )
        if answer.objective < start.objective and not all(map(np.array_equal, before, after)):
            sites, plants = (
                np.where(a != b, b, c) for a, b, c in zip(before, after, latest, strict=True)
            )
            flows_at(self.run, sites, plants, budget)

    def _free_clients(self, start: Solution, centres: Ints) -> Ints:
        """All of them, or else the members of these centres and the clients nearest to them."""
        instance, every = self.run.instance, np.arange(self.run.instance.n_clients)
        if instance.n_clients <= _MOST_FREE_CLIENTS or not len(centres):
            return every
        is_member = self.neighbourhoods.members(start.assignment, centres)
        distance = instance.distances.between(every[:, None], centres[None]).min(axis=1)
        count = max(_MOST_FREE_CLIENTS, 2 * int(is_member.sum()))
        return np.lexsort((distance, ~is_member))[:count]

    def _case(
        self,
        series: Series,
        start: Solution,
        centres: Ints,
        clients: Ints,
        rng: np.random.Generator,
    ) -> Case:
        instance, costs, shape = self.run.instance, self._costs, series.shape
        is_open, plants = open_in(instance, start)
        against_opening, against_closing = _doubts(costs.sites.if_open, costs.sites.if_closed, rng)
        against_opening[is_open | instance.forbidden] = np.inf
        members = np.flatnonzero(self.neighbourhoods.members(start.assignment, centres))
        new = _least(
            against_opening + self._remoteness(start, members, rng),
            shape.promising * series.clusters,
        )
        if shape.random and len(clients) == instance.n_clients:
            against_opening[new] = np.inf
            new = np.append(new, _least(against_opening, shape.random * series.clusters))
            doubted = _least(np.where(is_open, against_closing, np.inf), len(centres) * 0.75)
            centres = np.union1d(centres[: 1 + len(centres) // 4], doubted)
        sites = is_open.astype(float)
        sites[centres] = sites[new] = min(0.5, max(1, len(centres)) / (1 + len(centres) + len(new)))
        return Case(sites, self._plants(plants, series, rng), _DEPTH)

    def _remoteness(self, start: Solution, members: Ints, rng: np.random.Generator) -> Floats:
        """For each site, about what it would lose by serving a cluster's worth of these clients."""
        instance, costs = self.run.instance, self._costs
        if not len(members):
            return np.zeros(instance.n_sites)
        sample = rng.permutation(members)[:200]
        loss = priced(costs, sample, np.arange(instance.n_sites)) - costs.multipliers[sample, None]
        loss = np.sort(loss.clip(0, 1e150), axis=0)
        clusters = max(1, len(np.unique(start.assignment[members])))
        return (
            loss[: 1 + len(sample) // (2 * clusters)].sum(axis=0) * 2 * len(members) / len(sample)
        )

    def _plants(self, is_open: Flags, series: Series, rng: np.random.Generator) -> Floats:
        plants, choice = is_open.astype(float), self._costs.plants
        if not self.run.instance.plants.opening_cost.any():
            return np.full(len(plants), 0.5)
        if is_worth_branching(self.run.instance) and rng.random() > _PLANT_STEPS:
            return plants
        against_opening, against_closing = _doubts(choice.if_open, choice.if_closed, rng)
        count = _FREE_PLANTS * series.clusters / series.shape.clusters
        plants[_least(np.where(is_open, against_closing, np.inf), count)] = 0.5
        plants[_least(np.where(is_open, np.inf, against_opening), 2 * count)] = 0.5
        return plants

    def after_step(self, centres: Ints, budget: Budget) -> None:
        budget.charge(_STEPS_PER_MODEL)

    def grow(self) -> bool:
        self.growths += 1
        self.seconds *= _TIME_GROWTH
        return not self.run.budget.is_spent() and self.grow_while_possible()


def _doubts(if_open: Floats, if_closed: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the reduced costs with noise, so that each step frees others."""
    both = (if_open + if_closed)[np.isfinite(if_open + if_closed)]
    usual = float(np.quantile(both, 0.15)) + 1e-300 if len(both) else 1.0
    opening, closing = (
        (each.clip(max=1e150) + usual) * rng.exponential(size=len(each)) ** 0.7
        for each in (if_open, if_closed)
    )
    return opening, closing


def _least(score: Floats, count: float) -> Ints:
    chosen = np.argsort(score, kind="stable")[: max(1, round(count))]
    return chosen[np.isfinite(score[chosen])]
