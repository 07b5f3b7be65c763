"""One state of a project, with its instance and its plan."""

from functools import cached_property

import numpy as np

from mccp.app.edits import Draft
from mccp.app.project import State
from mccp.app.reading import Reading
from mccp.io.outputs.case import Case
from mccp.problem.arrays import Flags, Ints
from mccp.problem.errors import InputError
from mccp.problem.goals import chooses_p
from mccp.problem.result import Result
from mccp.problem.scoring import hash_of, scored
from mccp.scenarios.exchange import result_with


class Step:
    """A state, and what follows from it."""

    def __init__(self, state: State, reading: Reading) -> None:
        self.state, self.reading = state, reading
        self.assignment, self.locked = reading.rows_of(state.plan)
        instance = reading.instance
        if self.assignment is None and instance is not None and (instance.current >= 0).any():
            self.assignment = np.array(instance.current)  # today's plan is there to be edited

    @cached_property
    def solved(self) -> Result | None:
        """The last solve's result, if that was for this very question."""
        result, instance = self.state.result, self.reading.instance
        return result if result and instance and result.instance_hash == hash_of(instance) else None

    @cached_property
    def case(self) -> Case | None:
        """An edited plan still has the bound of the last solve."""
        instance, plan = self.reading.instance, self.assignment
        if instance is None or plan is None:
            return None
        result = scored(instance, plan)
        if result.assignment is not None and self.solved and self.solved.assignment is not None:
            result = result_with(instance, plan, [self.solved])
        return Case("Plan", instance, result)

    def draft(self) -> Draft:
        if self.reading.instance is None or self.assignment is None:
            raise InputError("There is no plan to edit yet. Solve first.")
        return Draft(self.reading.instance, self.state.options, self.assignment, self.locked)

    def pins(self) -> tuple[Ints, Flags]:
        """Today's centres and the pinned clients, with the locks among them."""
        draft = self.draft()
        current = draft.instance.current.copy()
        current[self.locked] = draft.assignment[self.locked]
        return current, draft.is_held

    def held_count(self) -> dict[str, int]:
        """With pins, a number of centres that is free would be taken from them alone."""
        assert self.case is not None
        is_free = self.case.instance.p_is_free and not chooses_p(self.case.instance)
        return {"p": len(self.case.sites)} if is_free else {}
