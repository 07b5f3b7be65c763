"""What all parts of an instance share."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from mccp.problem.arrays import frozen

# Relative room on every load and distance rule, so that 0.1 + 0.2 fits into 0.3.
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Part:
    """Its arrays are read-only, also in a copy, so that compiled code meets one type of array."""

    slot: ClassVar[str]  # the instance's attribute that holds it

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                object.__setattr__(self, field.name, frozen(value, value.dtype))

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


@dataclass(frozen=True, eq=False)
class Origin(Part):
    """Where an instance comes from. `read` gives a `Dataset`, with the files' tables and shapes."""

    slot = "origin"

    def after(self, changed: Collection[str]) -> Self:
        """Return what stays true once these arguments of the instance have changed."""
        return self

    @property
    def has_own_ids(self) -> bool:
        """Whether the user knows the clients and sites by their ids, and not by their rows."""
        return False

    @property
    def prices_whole_clients(self) -> bool:
        """Whether a distance is the cost of all a client's demand, as in the benchmark files."""
        return False
