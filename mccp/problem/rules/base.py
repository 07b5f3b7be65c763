"""What a rule is. A subclass overrides only the parts that it has."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, Ints, frozen
from mccp.problem.core import Core
from mccp.problem.parts.base import Part
from mccp.problem.quantities import Flows, Inbound
from mccp.problem.rules.rows import Rows, Variables

MOST_REPORTED = 10  # sentences of one violation
NO_ROWS: Ints = frozen(np.empty(0), np.int64)


class Usage(NamedTuple):
    """What a plan does with the sites. A split client counts at the farthest of its own."""

    assignment: Ints  # -1 for a client that is not served
    distance: Floats  # per client; NaN for one that is not served
    load: Floats  # sites x types
    serving: Flags  # the site has a client
    is_open: Flags  # it has one, or is required and may stay empty
    flows: Flows | None = None  # where clients may be split
    inbound: Inbound | None = None  # where there are plants

    @property
    def shares(self) -> Flows:
        return Flows.whole(self.assignment) if self.flows is None else self.flows.used()


class Violation(NamedTuple):
    """How a plan breaks one rule."""

    rule: str
    sentences: list[str]  # for the first few cases
    size: float  # about how many clients it concerns, which ranks broken plans
    clients: Ints = NO_ROWS  # all at which the rule is broken
    sites: Ints = NO_ROWS


class Rule:
    name: ClassVar[str]  # as engines declare it, and as messages name it
    # Whether the model keeps it: by its own equations, or by `usable_arcs` and `rows`.
    is_in_model: ClassVar[bool] = False
    # Whether it only changes the pairs' costs, which every search then gets as distances.
    is_in_costs: ClassVar[bool] = False

    def applies(self, instance: Core) -> bool:
        return True

    def in_words(self, instance: Core) -> str:
        """Return a sentence for the reader of a plan, or nothing."""
        return ""

    def loosening(self, instance: Core) -> str:
        """Say how a user could make it easier to keep, as in "Try a larger capacity"."""
        return ""

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        return None

    def costs(self, instance: Core, usage: Usage) -> dict[str, float]:
        """Return what it adds to the objective, under its name in a result's `costs`."""
        return {}

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        """Return its data for the instance's hash, beyond the limits, flags and reach."""
        return ()

    def usable_arcs(
        self, instance: Core, client: Array, site: Array, distance: Floats
    ) -> Flags | bool:
        """Say which pairs may be in a model."""
        return True

    def rows(self, instance: Core, model: Variables) -> Iterable[Rows]:
        """Give the constraints that removing arcs cannot express."""
        return ()

    def shortages(self, instance: Core) -> Iterable[str]:
        """Give proofs, each with a remedy, that there is no solution with p centres or fewer."""
        return ()

    def other_causes(self, instance: Core) -> Iterable[str]:
        """Give proofs that there is no solution with exactly p centres."""
        return ()

    def most_centres(self, instance: Core) -> int:
        """Return a p above which `other_causes` always has a proof."""
        return instance.n_sites


class SideRule(Rule, Part, ABC):
    """A rule that brings its own data, and is a part of the instance."""

    # Whether it concerns only which sites open, so that it holds for merged clients as it is.
    is_on_sites: ClassVar[bool] = False

    @abstractmethod
    def dropped(self) -> Self:
        """Return a copy that does not apply."""
