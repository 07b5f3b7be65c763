"""What a rule is. A subclass overrides only the parts that it has."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from mccp.problem.instance import Instance

# Relative room on every load and distance rule, so that 0.1 + 0.2 fits into 0.3.
TOLERANCE = 1e-9
MOST_REPORTED = 10  # violations of one kind


class Usage(NamedTuple):
    """What an assignment does with the sites."""

    assignment: Ints  # -1 for a client that is not served
    distance: Floats  # per client; NaN for one that is not served
    load: Floats  # sites x types
    serving: Flags  # the site has a client
    is_open: Flags  # it has one, or is required and may stay empty


class FreeArcs(NamedTuple):
    """A model's variables: its arcs that are not fixed, and its sites."""

    client: Array
    site: Array
    sites: Ints
    placed: Ints  # each client's site by a fixed arc, or -1


class LinearRows(NamedTuple):
    """Each row's sum over the free arcs and over all sites is at most `high`; `low` is
    the same for an equation, and else minus infinity."""

    on_arcs: csr_array | None
    on_sites: csr_array | None
    low: Floats
    high: Floats

    @staticmethod
    def of_sites(matrix: csr_array, most: float) -> LinearRows:
        count = matrix.shape[0]
        return LinearRows(None, matrix, np.full(count, -np.inf), np.full(count, most))

    def only(self, kept: Flags) -> LinearRows:
        rows = np.flatnonzero(kept)
        return LinearRows._make(None if part is None else part[rows] for part in self)


class LinearModel(Protocol):
    free: FreeArcs

    def add_linear(self, name: str, rows: LinearRows) -> None: ...


class ModelRows(LinearModel, Protocol):
    """The Pyomo model as a rule sees it, so that rules need not import Pyomo."""

    model: Any  # with `assign[i, j]` and `open[j]`, and the sets `sites` and `types`
    taken: Floats  # sites x types: the load of the fixed arcs, which `load` leaves out

    def load(self, j: int, k: int, enough: float = ...) -> Any:
        """The load of type k at site j. No client counts for more than `enough`."""

    def add(self, name: str, row: Callable[..., Any], *sets: Any) -> None:
        """A constraint for each index of the sets, except where `row` returns None."""


class ArrayRows(LinearModel, Protocol):
    """The same model while it is built as arrays."""

    taken: Floats

    def limit_loads(self, limit: Floats, is_minimum: bool = False) -> None:
        """Keep the load of the free arcs within `limit`, sites x types, at each open site."""

    def open_sites(self, sites: Flags) -> None: ...


class Rule:
    name: ClassVar[str]  # as engines declare it, and as messages name it

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the constructor's arguments, and return the attributes that the instance gets."""
        return {}

    def applies(self, instance: Instance) -> bool:
        return True

    def in_words(self, instance: Instance) -> str:
        """A sentence for the reader of a plan, or nothing."""
        return ""

    def loosening(self, instance: Instance) -> str:
        """How a user could make it easier to keep, as in "Try a larger capacity"; or nothing."""
        return ""

    def violations(self, instance: Instance, usage: Usage) -> Iterable[str]:
        """A sentence for each way in which an assignment breaks the rule."""
        return ()

    def breach(self, instance: Instance, usage: Usage) -> float:
        """Where it is broken: about how many clients that concerns. It ranks broken plans."""
        return instance.n_clients

    def costs(self, instance: Instance, usage: Usage) -> dict[str, float]:
        """What it adds to the objective, under its name in a result's `costs`."""
        return {}

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        """Its data, for the instance's hash, beyond the limits, flags and reach that each has."""
        return ()

    def usable_arcs(
        self, instance: Instance, client: Array, site: Array, distance: Floats
    ) -> Flags | bool:
        """Which pairs may be in a model."""
        return True

    def add_rows(self, instance: Instance, rows: ModelRows) -> None:
        """The constraints that removing arcs cannot express."""

    def add_arrays(self, instance: Instance, rows: ArrayRows) -> None:
        """The constraints of `add_rows` again. Without this, Pyomo builds the whole model."""

    def shortages(self, instance: Instance) -> Iterable[str]:
        """Proofs, each with a remedy, that there is no solution with p centres or fewer."""
        return ()

    def other_causes(self, instance: Instance) -> Iterable[str]:
        """Such proofs that hold only for this p."""
        return ()

    def most_centres(self, instance: Instance) -> int:
        """A p above which `other_causes` always has a proof."""
        return instance.n_sites


class LinearRule(Rule):
    """A rule that states its rows once, as matrices, for both forms of the model."""

    def linear_rows(self, instance: Instance, arcs: FreeArcs) -> LinearRows:
        raise NotImplementedError

    def add_rows(self, instance: Instance, rows: LinearModel) -> None:
        rows.add_linear(f"keep_{self.name}", self.linear_rows(instance, rows.free))

    add_arrays = add_rows
