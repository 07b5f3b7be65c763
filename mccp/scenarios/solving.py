"""Solve the base, then the scenarios from its plan, and let each take what the others found."""

from dataclasses import dataclass, field

import numpy as np

from mccp.io.once import reading_once
from mccp.io.reading import read
from mccp.problem.arrays import Ints
from mccp.problem.carrying import carried, named_alike
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.report.case import Case, NoPlan
from mccp.report.overview import why_no_plan
from mccp.scenarios.definition import Scenario, Study
from mccp.scenarios.exchange import Plan, best_plan, is_better, result_with
from mccp.scenarios.kept_sites import ensure_sites, kept_from, with_only
from mccp.scenarios.solves import Job, Solves

# A scenario that another's plan beats searches on from that plan, so often, for this share.
_ROUNDS, _ROUND_SHARE = 2, 0.4
_MOST_REPAIRED_CLIENTS = 5000  # with more, a repair takes half the time and may still fail


@dataclass(eq=False)
class _State:
    scenario: Scenario
    as_read: Instance | None = None
    why: str = ""  # it has no plan
    instance: Instance | None = None  # as it is solved; None until then
    kept: Ints | None = None
    results: list[Result] = field(default_factory=list)
    case: Case | None = None


class Solving:
    """Reading a base that is faulty raises. Any other scenario's fault becomes its row."""

    def __init__(self, study: Study) -> None:
        self._states = {each.name: _State(each) for each in study.scenarios}
        with reading_once():
            for place, state in enumerate(self._states.values()):
                try:
                    state.as_read = _read(state.scenario)
                except InputError as error:
                    if not place:
                        raise
                    state.why = f"It cannot be read: {error}"
        self._base = next(iter(self._states.values()))
        assert self._base.as_read is not None
        self.instance: Instance = self._base.as_read
        has_today = (self.instance.current >= 0).any()
        self._today = [Case.of_today(self.instance, study.today)] if has_today else []

    def cases(self, solves: Solves) -> list[Case | NoPlan]:
        """Today's plan if there is one, and then each scenario."""
        batch = [state for state in [self._base] if self._prepare(state)]
        while batch:
            jobs = [self._first_job(state) for state in batch]
            self._take(batch, solves(jobs))
            self._exchange(solves)
            batch = [state for state in self._states.values() if self._prepare(state)]
        found = [*self._today, *map(self._final, self._states.values())]
        plans = [case for case in found if isinstance(case, Case)]
        for case in plans[1:]:
            first = plans[0].instance, plans[0].assignment
            case.instance = named_alike(case.instance, case.assignment, *first)
        return found

    def _final(self, state: _State) -> Case | NoPlan:
        scenario = state.scenario
        if state.case is not None:
            return state.case
        why = state.why or f"It keeps the sites of “{scenario.keep_sites}”, which has no plan."
        return NoPlan(scenario.name, why, scenario.changes)

    def _prepare(self, state: _State) -> bool:
        """Whether to solve it now: for the first time, or because its kept sites have changed."""
        scenario, instance = state.scenario, state.as_read
        if instance is None or (scenario.keep_sites is None and state.instance is not None):
            return False
        if scenario.keep_sites is not None:
            source = next((c for c in self._plans() if c.name == scenario.keep_sites), None)
            if source is None:
                return False
            try:
                kept = kept_from(source, instance, *self._own_sites(instance))
                if state.kept is not None and np.array_equal(kept, state.kept):
                    return False
                instance = with_only(instance, kept, scenario.options.get("allow_unserved", True))
            except InputError as error:
                state.as_read, state.case, state.why = None, None, f"It cannot be solved: {error}"
                return False
            state.kept, state.results, state.case = kept, [], None
        state.instance = instance
        return True

    def _own_sites(self, instance: Instance) -> tuple[Ints, Ints]:
        """Those that a scenario requires beyond the base's, and those that it forbids."""
        base = {self.instance.site_id(j) for j in np.flatnonzero(self.instance.required)}
        required = [j for j in np.flatnonzero(instance.required) if instance.site_id(j) not in base]
        return np.array(required, np.int64), np.flatnonzero(instance.forbidden)

    def _plans(self) -> list[Case]:
        return self._today + [state.case for state in self._states.values() if state.case]

    def _first_job(self, state: _State) -> Job:
        """From the best plan that fits. Failing that, the base's is repaired if p is the same.

        Where the number of centres changes, a fresh search does better than such a repair.
        """
        instance = state.instance
        assert instance is not None
        start, base = best_plan(instance, self._plans()), self._base.case
        if start is None and base is not None and _is_worth_repairing(instance, base):
            start = carried(base.instance, base.assignment, instance).clip(-1)
        return Job(state.scenario.name, instance, state.scenario.request, start)

    def _take(self, states: list[_State], outcomes: list[Result | str]) -> None:
        for state, outcome in zip(states, outcomes, strict=True):
            if isinstance(outcome, str):
                state.why = outcome
                continue
            state.results.append(outcome)
            state.why = why_no_plan(outcome)
            if outcome.assignment is not None:
                self._adopt(state, outcome)

    def _adopt(self, state: _State, plan: Plan) -> None:
        instance = state.instance
        assert instance is not None
        result = result_with(instance, plan, state.results)
        state.case = Case(state.scenario.name, instance, result, state.scenario.changes)

    def _exchange(self, solves: Solves) -> None:
        """It ends with no search, so that no plan is left that would be better elsewhere."""
        for rounds_left in range(_ROUNDS, -1, -1):
            beaten, jobs, plans = [], [], self._plans()
            for state in (each for each in self._states.values() if each.results):
                instance = state.instance
                assert instance is not None
                if (plan := best_plan(instance, plans)) is None:
                    continue
                if rounds_left and (
                    state.case is None or is_better(instance, plan, state.case.result)
                ):
                    label, request = (
                        f"{state.scenario.name}, from a better plan",
                        state.scenario.request,
                    )
                    jobs.append(
                        Job(label, instance, request, plan, _ROUND_SHARE, depends_on_start=True)
                    )
                    beaten.append(state)
                self._adopt(state, plan)
            if not jobs:
                return
            self._take(beaten, solves(jobs))


def _is_worth_repairing(instance: Instance, case: Case) -> bool:
    is_quick = instance.count.is_given and instance.n_clients <= _MOST_REPAIRED_CLIENTS
    return is_quick and (instance.problem, instance.p) == (case.instance.problem, len(case.sites))


def _read(scenario: Scenario) -> Instance:
    options = dict(scenario.options)
    instance = read(options.pop("clients"), **options)
    if scenario.failures:
        ensure_sites(instance, "failures")
        if instance.variant is not None:
            raise InputError("failures counts only travel and lost demand, and not a variant.")
    return instance
