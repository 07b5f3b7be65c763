"""One state of a project, with its instance and its plan."""

from functools import cached_property

from mccp.app.edits import Draft, held_clients
from mccp.app.project import State
from mccp.app.reading import Reading
from mccp.app.trouble import hopeless_clients, troubled_clients
from mccp.models.evaluation import scored
from mccp.problem.arrays import Flags
from mccp.problem.edits import with_locks
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.scoring import hash_of
from mccp.report.case import Case
from mccp.scenarios.exchange import result_with


class Step:
    """A state, and what follows from it."""

    def __init__(self, state: State, reading: Reading) -> None:
        self.state, self.reading = state, reading
        self.assignment, self.locked = reading.rows_of(state.plan)
        if self.assignment is None and reading.today is not None:  # it is there to be edited
            self.assignment = reading.today.assignment.copy()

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

    @cached_property
    def is_held(self) -> Flags:
        """Per client: it is locked here, or pinned by the file."""
        assert self.reading.instance is not None
        return held_clients(self.reading.instance, self.locked)

    @cached_property
    def is_troubled(self) -> Flags:
        """Per client: it breaks a rule of the plan, or stands in the way of any plan."""
        assert self.reading.instance is not None
        case = self.case
        return hopeless_clients(self.reading.instance) if case is None else troubled_clients(case)

    def draft(self) -> Draft:
        if self.reading.instance is None or self.assignment is None:
            raise InputError("There is no plan to edit yet. Solve first.")
        return Draft(self.reading.instance, self.state.options, self.assignment, self.locked)

    def with_locks(self) -> Instance:
        draft = self.draft()
        return with_locks(draft.instance, draft.assignment, draft.locked)
