"""Choose the sites on merged clients, assign the real ones, and refine.

Francis, Lowe, Rayco and Tamir (2009) survey such aggregation. Each round merges the clients anew,
into more groups than the last, and improves the choice of sites a few centres at a time.
"""

import math

import numpy as np

from mccp.bounds.reduced_costs import ReducedCosts
from mccp.heuristics.layouts.merging import merge_clients
from mccp.methods import parameters
from mccp.methods.merging.assignment import Assignment
from mccp.methods.merging.model import Choice, MergedModel
from mccp.methods.merging.shares import Shares
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.problem.arrays import Flags, Ints
from mccp.problem.solution import open_sites
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

# Of the time that is left: for the first choice of sites, a later one, and an assignment.
_FIRST_SHARE, _CHOICE_SHARE, _ASSIGNMENT_SHARE = 0.2, 0.4, 0.6
_MODEL_SHARE, _LEAST_MODEL_SECONDS = 0.3, 1.0  # of a round's choice, for one model
_LEAST_ROUND_SECONDS = 2.0  # a model and its assignment need so long
_IN_DOUBT = (0.05, 0.9), (0.02, 0.7)  # how far the bound opens such a site, for each first model
_LATER_SHARE = 0.4  # of an assignment's time, to price a runner-up
_PRICED_CHOICES, _CLOSE = 3, 0.003  # so many, within this share of the best on merged clients
_NEW_SITES = 2.0  # closed sites on offer, per centre that may move
_FINER, _WIDER = 1.6, 1.3  # from round to round: groups, and sites on offer if a round has failed
# A wide model often runs out of time before it finds a plain swap. So a narrow round comes before
# each wide one, and offers so many sites around so few centres.
_NARROW_CLUSTERS, _NARROW_SITES = 4, 20
_GAP = 3e-4  # merging errs by more than this
_FIRST_GAP = 0.05  # for a plan that only gives the bound its aim
_FEWEST_GROUPS = 60
# Where iterations count all the work: the nodes that a model gets, and the steps that each takes.
_MODEL_NODES, _STEPS_PER_MODEL, _STEPS_PER_ASSIGNMENT = 30, 8000, 3000
_MOST_OPENED = 4  # times the centres of the best plan
_NOISE = 0.3  # on a site's rank, so that each visit offers other sites


def plan_around(run: Run, sites: Ints, budget: Budget) -> None:
    """Look for a first plan among these sites, and as many of the largest others."""
    instance, count = run.instance, len(sites)
    groups = min(instance.n_clients, _FEWEST_GROUPS + 2 * count)
    model = MergedModel(instance, *merge_clients(instance, groups, count, run.rng))
    others = np.setdiff1d(instance.usable_sites, sites)
    others = others[np.argsort(-instance.loads.most[others].sum(axis=1), kind="stable")[:count]]
    options = run.options(threads=1, gap=_FIRST_GAP)
    choice = model.solve(run, model.of_sites(sites[:0]), np.append(sites, others), options, budget)
    if choice and (shares := Shares(run, choice.sites)).solve(model, choice, budget):
        Assignment(run, shares).improve(budget)


class Aggregation:
    """An iteration limit counts each model's nodes, and a round without a gain is then the last.

    As a stage of `auto`, the search has a budget `of_steps` instead, which all its work uses up.
    """

    def __init__(
        self,
        run: Run,
        costs: ReducedCosts,
        settings: parameters.Aggregate,
        of_steps: Budget | None = None,
    ) -> None:
        self._of_steps = of_steps
        self._counts_all = of_steps is not None and of_steps.iterations is not None
        self._run, self._costs, self._rank = run, costs, np.argsort(costs.ranked_sites)
        count = len(open_sites(run.instance, run.best.assignment)) if run.best else run.instance.p
        # A bound that was cut short may open thousands of sites, and is then no guide.
        self._is_guided = costs.openness.sum() <= _MOST_OPENED * max(1, count)
        self._centres = max(1, round(costs.openness.sum()) if self._is_guided else count)
        self._groups = max(_FEWEST_GROUPS, settings.groups * self._centres)
        self._clusters, self._new_sites = float(settings.clusters), _NEW_SITES
        self._has_narrow_rounds = self._is_narrow = self._centres > _NARROW_CLUSTERS * _WIDER
        self._workers = 1 if run.budget.iterations else run.threads  # one, so that the run repeats
        self._is_due: Flags = np.zeros(run.instance.n_sites, bool)  # centres that await a turn
        self._assigned: dict[bytes, Assignment] = {}

    def search(self, budget: Budget) -> None:
        """Rounds, until the budget ends or one with every client and site has gained nothing."""
        run = self._run
        counts_nodes = budget.iterations is not None and not self._counts_all
        warm_up(self._workers)
        model = self._merge()
        if self._is_guided:
            self._assign(model, self._choose_by_bound(model, budget), budget)
        while not self._is_over(budget):
            is_late = budget.rest().planned_seconds() < _LEAST_ROUND_SECONDS
            if is_late and not counts_nodes and self._improve_best(budget):
                continue
            before, model = run.objective, self._merge()
            self._assign(model, self._choose(model, budget.share(_CHOICE_SHARE)), budget)
            has_gained = run.objective < before * (1 - _GAP)
            if has_gained and self._is_due.any():
                continue
            was_narrow = self._is_narrow
            self._is_narrow = self._has_narrow_rounds and not was_narrow
            if was_narrow:
                continue
            is_finest = self._groups >= run.instance.n_clients
            self._groups = min(self._groups * _FINER, run.instance.n_clients)
            if not has_gained:
                is_whole = min(self._clusters, self._new_sites) >= run.instance.n_sites
                if counts_nodes or (is_whole and is_finest):
                    return
                self._clusters, self._new_sites = _WIDER * self._clusters, _WIDER * self._new_sites

    def _is_over(self, budget: Budget) -> bool:
        is_spent = self._of_steps is not None and self._of_steps.is_spent()
        return is_spent or self._run.is_over(budget)

    def _merge(self) -> MergedModel:
        run, instance = self._run, self._run.instance
        run.details["groups"] = groups = min(instance.n_clients, round(self._groups))
        return MergedModel(instance, *merge_clients(instance, groups, self._centres, run.rng))

    def _solve(
        self, model: MergedModel, jobs: list[tuple[Choice, Ints]], budget: Budget
    ) -> list[Choice]:
        """A model for each start and its free sites, side by side. The best answer comes first."""
        run = self._run
        nodes = _MODEL_NODES if self._counts_all else run.budget.iterations
        full = [(*job, run.options(threads=1, gap=_GAP, nodes=nodes)) for job in jobs]
        budget.charge(_STEPS_PER_MODEL * len(jobs))
        answers = Threads(len(jobs)).map(lambda job: model.solve(run, *job, budget), full)
        return sorted(filter(None, answers), key=lambda each: each.cost)

    def _choose_by_bound(self, model: MergedModel, budget: Budget) -> list[Choice]:
        """The sites that the bound all but opens are open, and those in doubt are free."""
        openness, jobs = self._costs.openness, []
        for least, most in _IN_DOUBT[: self._workers]:
            start = model.of_sites(np.flatnonzero(openness > most))
            jobs.append((start, np.flatnonzero((openness > least) & (openness <= most))))
        return self._solve(model, jobs, budget.share(1.0 if budget.iterations else _FIRST_SHARE))

    def _choose(self, model: MergedModel, budget: Budget) -> list[Choice]:
        """From the best plan's sites, until each centre has had a turn since it last changed."""
        run, is_due = self._run, self._is_due
        assert run.best is not None
        best = model.of_plan(run.best.assignment, open_sites(run.instance, run.best.assignment))
        seconds = max(_LEAST_MODEL_SECONDS, _MODEL_SHARE * budget.remaining())
        is_due |= not is_due[best.sites].any()
        found, untried = list[Choice](), np.empty(0, np.int64)
        while not self._is_over(budget) and (is_due[best.sites].any() or not found):
            frees = [self._neighbourhood(model, best, is_due) for _ in range(self._workers)]
            frees[0] = np.union1d(frees[0], untried)
            part = budget if budget.iterations else run.budget.share(1.0, seconds)
            if not (answers := self._solve(model, [(best, free) for free in frees], part)):
                break
            gains = [each for each in answers if each.cost < best.cost * (1 - _GAP)]
            changes = [np.setxor1d(each.sites, best.sites) for each in gains]
            for changed in changes:
                is_due[changed] = True
            untried = np.concatenate([untried[:0], *changes[1:]])  # another thread's gain
            best, found = min(best, answers[0], key=lambda each: each.cost), found + answers
        is_due &= np.isin(np.arange(len(is_due)), best.sites)
        return sorted(found, key=lambda each: each.cost)

    def _neighbourhood(self, model: MergedModel, best: Choice, is_due: Flags) -> Ints:
        """Some neighbouring centres, and the best ranked closed sites among their clients."""
        run, costs, rng = self._run, self._costs, self._run.rng
        closed = np.setdiff1d(np.flatnonzero(costs.with_site <= run.cutoff()), best.sites)
        own, clusters = best.sites, _NARROW_CLUSTERS if self._is_narrow else self._clusters
        count = math.ceil(self._new_sites * min(clusters, self._centres))
        count = max(count, _NARROW_SITES) if self._is_narrow else count
        rank = (1 + self._rank[closed]) * np.exp(_NOISE * rng.normal(size=len(closed)))
        if len(own) > clusters * _WIDER:
            due = own[is_due[own]] if is_due[own].any() else own
            cost = model.costs(own)
            seed = cost[:, np.searchsorted(own, rng.choice(due))] / model.weight
            nearest = np.argsort(cost[seed.argmin()])[: round(clusters)]
            is_due[own[nearest[: (len(nearest) + 1) // 2]]] = False
            closed = closed[np.argsort(rank)][: math.ceil(2 * count * len(own) / len(nearest))]
            if not len(closed):
                return own[nearest]
            home = (model.costs(closed) / model.weight[:, None]).argmin(axis=0)  # a group per site
            is_near = np.isin(cost.argmin(axis=1), nearest)
            is_near |= best.shares[:, own[nearest]].sum(axis=1) > 0
            return np.append(own[nearest], closed[is_near[home]][:count])
        is_due[:] = False
        return np.append(own, closed[np.argsort(rank)][:count])

    def _assign(self, model: MergedModel, choices: list[Choice], budget: Budget) -> None:
        """Merging errs, so the best few choices are priced on the real clients."""
        run, seen = self._run, set[bytes]()
        budget = budget.share(1.0 if budget.iterations else _ASSIGNMENT_SHARE)
        for choice in (each for each in choices if len(each.sites)):
            key = choice.sites.tobytes() + model.sites_of_large(choice).tobytes()
            if len(seen) == _PRICED_CHOICES or choice.cost > choices[0].cost * (1 + _CLOSE):
                break
            if key not in self._assigned and key not in seen:
                shares = Shares(run, choice.sites)
                if shares.solve(model, choice, budget.share(_LATER_SHARE if seen else 1.0)):
                    self._assigned[key] = Assignment(run, shares)
            seen.add(key)
        self._improve_best(budget)

    def _improve_best(self, budget: Budget) -> bool:
        """Work on the most promising assignment. False if none could beat the best plan."""
        hopeful = [each for each in self._assigned.values() if each.cost < self._run.cutoff()]
        self._assigned = {k: each for k, each in self._assigned.items() if each in hopeful}
        if hopeful:
            nodes = budget.limited_to(_MODEL_NODES) if self._counts_all else budget
            min(hopeful, key=Assignment.promise).improve(nodes)
            budget.charge(_STEPS_PER_ASSIGNMENT)
        return bool(hopeful)
