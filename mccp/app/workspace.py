"""An open project: its state with undo and redo, and the solve that is under way."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mccp.app.carrying import carried
from mccp.app.edits import Draft, without_blanks
from mccp.app.migration import migrate
from mccp.app.project import Plan, Project, State
from mccp.app.reading import Reading, numbered_within_p
from mccp.app.step import Step
from mccp.app.worker import Job, Worker
from mccp.io.dataset import without_tables
from mccp.io.once import Memory
from mccp.io.outputs.measures import many
from mccp.methods.entry.request import Request
from mccp.problem.arrays import Floats, Ints
from mccp.problem.edits import NewSite, system_of
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.report.case import Case
from mccp.scenarios.exchange import is_better, result_with

_UNDO_STEPS, _SAVING_SECONDS = 200, 2.0
_REMEMBERED = 40  # tables and readings; each may hold a whole table of distances
_STOP_SECONDS = 0.5  # a solve that has not ended by then is left, and its last plan counts
_MOVE_PRICE = 0.5  # of a client's mean cost: a move must pay that much to be worth the upset
_IMPROVING_SHARE, _BOUND_SHARE = 0.4, 0.25  # of the time for a whole solve


@dataclass
class Solve:
    seconds: float
    bound_seconds: float  # for a bound of the question itself, if that is missing afterwards
    is_whole: bool  # it is for the question itself, with no locks and no price on moves
    began: float
    is_for_bound: bool = False
    has_step: bool = False
    stopped: float | None = None


class Workspace:
    def __init__(self, project: Project, worker: Worker) -> None:
        self.project, self._worker = project, worker
        self._memory: Memory = {}
        self._kept: dict[State, Step] = {}
        migrate(project, self._memory)
        self.step = Step(project.state, Reading(project, project.state, self._memory))
        self.past: list[Step] = []
        self.future: list[Step] = []
        self.solve: Solve | None = None
        self.notice = ""  # why the last solve gave no plan, where its result cannot say
        self.version, self._saved = 0, 0.0

    def _step_of(self, state: State) -> Step:
        reading = self.step.reading
        if state.question != reading.question:
            if len(self._memory) > _REMEMBERED:
                self._memory.clear()
            reading = Reading(self.project, state, self._memory)
        return Step(state, reading)

    def _show(self, step: Step, must_save: bool = True) -> None:
        self.step, self.project.state = step, step.state
        self.version += 1
        if must_save or time.monotonic() > self._saved + _SAVING_SECONDS:
            self.project.save()
            self._saved = time.monotonic()

    def go(self, state: State) -> None:
        """One step that can be undone. It ends a solve, whose last plan stays."""
        step = self._step_of(state)
        self.abandon()
        self.past, self.future, self.notice = [*self.past[-_UNDO_STEPS:], self.step], [], ""
        self._show(step)

    def change(self, options: Mapping[str, Any], files: Mapping[str, str | None] = {}) -> None:
        """None takes an option or a file away."""
        state = self.step.state
        new = without_blanks({**state.options, **options}), without_blanks({**state.files, **files})
        if new == (state.options, state.files):
            return
        state = replace(state, options=new[0], files=new[1])
        steps = (step for step in (self.step, *self.past[::-1]) if step.reading.instance)
        earlier = next(steps, self.step)
        self.go(carried(earlier, state, self._step_of(state).reading))
        lost = len(earlier.locked) - len(self.step.locked)
        if lost > 0 and self.step.reading.instance is not None:
            self.notice = f"{many(lost, 'lock')} had to go: the files no longer name the client."

    def sound_step(self, state: State) -> Step:
        reading = (step := self._step_of(state)).reading
        if not reading.is_sound:
            raise InputError(reading.data_fault or reading.question_fault)
        return step

    def edit(self, draft: Draft, step: Step | None = None) -> str:
        """`step` is the one that the draft is of, if that is not the one on the map."""
        step = step or self.step
        plan = Plan.of(draft.instance, step.reading.client_ids, draft.assignment, draft.locked)
        self.go(replace(step.state, options=draft.options, plan=plan))
        return draft.said

    def add_site(self, name: str, place: Floats, amounts: Mapping[str, float | None]) -> str:
        """Add a site, and open it."""
        state, instance = self.step.state, self.step.draft().instance
        if not name or name in self.step.reading.site_rows:
            raise InputError("Give the site a name that no other has.")
        site = NewSite(name, tuple(place.tolist()), system_of(instance), amounts)
        others = (each for each in state.new_sites if each.name != name)
        step = self.sound_step(replace(state, new_sites=(*others, site)))
        return self.edit(step.draft().opened(step.reading.site_rows[name]), step)

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def _travel(self, source: list[Step], target: list[Step]) -> None:
        if source:
            self.abandon()
            target.append(self.step)
            self.notice = ""
            self._show(source.pop())

    def keep(self, name: str) -> None:
        if not name or name.casefold() in map(str.casefold, self.project.scenarios):
            raise InputError("Give the scenario a name that no other has.")
        if self.step.case is None or not self.step.reading.is_sound:
            raise InputError("There is no plan to keep yet.")
        self.project.scenarios[name], self._kept[self.step.state] = self.step.state, self.step
        self._show(self.step)

    def rename(self, name: str) -> None:
        self.project.name = name.strip() or self.project.name
        self.project.save()

    def is_on_the_map(self, state: State) -> bool:
        mine, plans = self.step.state, (state.plan, self.step.state.plan)
        if state.question != mine.question or None in plans:
            return False
        return all(
            np.array_equal(*parts)
            for parts in zip(*(plan[1:] for plan in plans if plan), strict=True)
        )

    def forget(self, name: str) -> None:
        self.project.scenarios.pop(name, None)
        self._show(self.step)

    def kept_cases(self) -> list[Case]:
        cases = []
        for name, state in self.project.scenarios.items():
            if state not in self._kept:
                self._kept[state] = self._step_of(state)
            if (case := self._kept[state].case) is not None:
                cases.append(Case(name, case.instance, case.result))
        return cases

    def start(self, seconds: float | None, improve: bool = False) -> None:
        """Both keep the locks. To `improve` is to put a price on moving anyone else."""
        step, question = self.step, self.sound_step(self.step.state).reading.instance
        assert question is not None
        seconds = Request(time_limit=seconds).seconds_for(question)
        job = Job(question, seconds)
        if improve or len(step.locked):
            job = Job(self._held(improve), seconds * (_IMPROVING_SHARE if improve else 1))
        if step.case is not None and step.case.result.assignment is not None:
            job = job._replace(start=step.assignment)
        self._worker.submit(job._replace(instance=without_tables(job.instance)))
        is_whole, self.notice = job.instance is question, ""
        self.solve = Solve(job.seconds, _BOUND_SHARE * seconds, is_whole, time.monotonic())
        self.version += 1

    def _held(self, improve: bool) -> Instance:
        step, locked = self.step, self.step.with_locks()
        if not improve:
            return locked
        assert step.case is not None
        costs = step.case.solution.distance * locked.weight
        price = _MOVE_PRICE * float(costs[np.isfinite(costs)].mean())
        current = np.where(locked.pinned, locked.current, step.case.assignment)
        return locked.replace(current=current, move_cost=max(price, locked.move_cost))

    def stop(self) -> None:
        if self.solve is not None and self.solve.stopped is None:
            self.solve.stopped = time.monotonic()
            self._worker.stop()

    def abandon(self) -> None:
        """Its later news are ignored."""
        if self.solve is not None:
            self.solve = None
            self._worker.stop()
            self._show(self.step)

    def follow(self, news: list[tuple[str, Any]]) -> None:
        """Take in what the worker has sent."""
        plans = [message for message in news if message[0] == "plan"]
        for kind, content in plans[-1:] + [message for message in news if message[0] != "plan"]:
            if self.solve is None:
                break
            if kind == "plan":
                self._take(content, self.step.state.result)
            elif kind == "result":
                self._conclude(content)
            else:
                self.notice = content
                self.abandon()
        stopped = self.solve and self.solve.stopped
        if stopped and time.monotonic() > stopped + _STOP_SECONDS:
            self.abandon()

    def _take(self, assignment: Ints | None, result: Result | None) -> None:
        """A solve is one step, however many plans it finds."""
        step, solve, plan = self.step, self.solve, self.step.state.plan
        assert solve is not None and step.reading.instance is not None
        if not solve.has_step:
            self.past, self.future, solve.has_step = [*self.past, step], [], True
        if assignment is not None and not self._would_lose(assignment):
            plan = Plan.of(step.reading.instance, step.reading.client_ids, assignment, step.locked)
        self._show(
            Step(replace(step.state, plan=plan, result=result), step.reading), must_save=False
        )

    def _would_lose(self, assignment: Ints) -> bool:
        """Whether the plan on the map keeps the rules, and is better than this one."""
        step, instance = self.step, self.step.reading.instance
        assert instance is not None
        if step.assignment is None:
            return False
        return is_better(instance, step.assignment, numbered_within_p(instance, assignment))

    def _conclude(self, result: Result) -> None:
        solve, question = self.solve, self.step.reading.instance
        assert solve is not None and question is not None
        earlier = self.step.solved
        if solve.is_for_bound:
            self._take(None, result if result.assignment is not None else self.step.state.result)
        elif result.assignment is None and solve.is_whole:
            self._take(result.nearest, result)
        elif result.assignment is None:  # the planner's own edits stay
            verb = "can keep" if result.status == "infeasible" else "was found that keeps"
            self.notice = f"No plan {verb} the locks and the rules: {result.message}"
        elif solve.is_whole:  # one that was stopped may have proven less than the last
            results = [result, *([earlier] if earlier else [])]
            self._take(result.assignment, result_with(question, result.assignment, results))
        else:
            self._take(result.assignment, self.step.state.result)
            has_bound = self.step.solved and self.step.solved.lower_bound is not None
            if not (has_bound or solve.stopped):
                seconds = solve.bound_seconds
                self._worker.submit(
                    Job(without_tables(question), seconds, result.assignment, False)
                )
                solve.is_for_bound, solve.seconds = True, solve.seconds + seconds
                return
        self.solve = None
        self._show(self.step)
