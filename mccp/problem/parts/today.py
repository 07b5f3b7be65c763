"""Today's plan: a price for each client whose centre changes, and clients whose centre may not.

A free centre is known by its cluster's number, so clusters are then no longer interchangeable.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention_column
from mccp.problem.parts.base import Part
from mccp.problem.parts.clients import Names
from mccp.problem.wording import listed


@dataclass(frozen=True, eq=False)
class Today(Part):
    slot = "today"

    current: Ints  # per client; -1 for one that has no centre
    pinned: Flags
    move_cost: float
    move_price: Floats  # per client; infinite if it is pinned
    is_given: bool = True

    @classmethod
    def priced(cls, current: Ints, pinned: Flags, move_cost: float) -> Self:
        return cls(current, pinned, move_cost, np.where(pinned, np.inf, move_cost * (current >= 0)))

    @classmethod
    def unknown(cls, count: int) -> Self:
        return cls(np.full(count, -1), np.zeros(count, bool), 0.0, np.zeros(count), is_given=False)

    @cached_property
    def has_prices(self) -> bool:
        return bool(self.move_price.any())

    def moving_costs(self, clients: Array, centres: Array) -> Floats:
        """What the clients pay for going to these centres; infinite if pinned elsewhere."""
        return np.where(self.current[clients] == centres, 0.0, self.move_price[clients])

    def moved(self, assignment: Ints) -> Flags:
        return np.asarray((self.current >= 0) & (assignment != self.current))


def today_of(
    names: Names,
    n_clients: int,
    n_centres: int,
    current: ArrayLike | None,
    pinned: ArrayLike | None,
    move_cost: float | None,
) -> Today:
    if current is None:
        for name, value in ("move_cost", move_cost), ("pinned", pinned):
            if value is not None:
                raise InputError(
                    f"{name} needs today's plan: give current, or {mention_column('current')}."
                )
        return Today.unknown(n_clients)
    rows = np.array(current)
    if rows.shape != (n_clients,) or rows.dtype.kind not in "iuf":
        raise InputError(
            f"current needs a site's row for each of the {n_clients} clients, or -1 for none."
        )
    if (outside := np.flatnonzero(~np.isin(rows, np.arange(-1, n_centres)))).size:
        raise InputError(
            f"client {names.of_client(outside[0])} has the current centre {rows[outside[0]]}, but "
            f"the centres are numbered from 0 to {n_centres - 1}."
        )
    flags = np.zeros(n_clients, bool) if pinned is None else np.array(pinned)
    is_numeric = flags.dtype.kind in "biuf"
    if flags.shape != (n_clients,) or not (is_numeric and np.isin(flags, (0, 1)).all()):
        raise InputError(f"pinned needs True or False for each of {n_clients} clients.")
    if (loose := np.flatnonzero(flags.astype(bool) & (rows < 0))).size:
        clients = listed(map(names.of_client, loose))
        raise InputError(f"client {clients} is pinned, but has no current centre.")
    return Today.priced(rows.astype(np.int64), flags.astype(bool), move_cost or 0.0)
