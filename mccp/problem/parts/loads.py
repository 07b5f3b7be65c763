"""The limits on each centre's load, as sites x types."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Floats, checked
from mccp.problem.errors import InputError
from mccp.problem.parts.base import TOLERANCE, Part
from mccp.problem.parts.placement import Placement


@dataclass(frozen=True, eq=False)
class Loads(Part):
    """A balance narrows these limits, so every engine keeps it as it keeps a capacity."""

    slot = "loads"

    capacity: Floats
    minimum: Floats
    # The algorithms compare with these two, which have the tolerance built in.
    most: Floats
    least: Floats
    balance: float | None = None
    unbalanced: Loads | None = None
    tolerance: float = TOLERANCE

    @property
    def given(self) -> Loads:
        """The limits before a balance narrowed them."""
        return self.unbalanced or self

    def balanced(self, balance: float | None, mean: Floats) -> Loads:
        """Keep every load within this share of the mean load of each type."""
        given = self.given
        if balance is None:
            return given
        high, low = mean * (1 + balance), mean * (1 - balance)
        return Loads(
            capacity=np.minimum(given.capacity, high),
            minimum=np.maximum(given.minimum, low),
            most=np.minimum(given.most, high * (1 + self.tolerance)),
            least=np.maximum(given.least, low * (1 - self.tolerance)),
            balance=balance,
            unbalanced=given,
            tolerance=self.tolerance,
        )

    def differ_among(self, count: int) -> bool:
        """Whether the first so many centres have unlike limits."""
        return any(bool((each[:count] != each[0]).any()) for each in (self.capacity, self.minimum))


def loads_of(
    centres: Placement,
    demand: Floats,
    n_sites: int,
    p: int | None,
    capacity: ArrayLike | None,
    min_load: ArrayLike | None,
    tolerance: float,
) -> Loads:
    shape = n_sites, demand.shape[1]
    most = _per_site(centres, shape, p, np.inf if capacity is None else capacity, "capacity")
    least = _per_site(centres, shape, p, 0 if min_load is None else min_load, "min_load")
    usable = np.minimum(most, demand.sum(axis=0))
    return Loads(
        most, least, usable * (1 + tolerance), least * (1 - tolerance), tolerance=tolerance
    )


def _per_site(
    centres: Placement, shape: tuple[int, int], p: int | None, values: ArrayLike, what: str
) -> Floats:
    """Return sites x types, from one value, a value per site or per type, or the whole table.

    Free centres have a row per cluster in place of sites. Rows past p are the least favourable.
    """
    is_capacity = what == "capacity"
    array = checked(values, what, gaps=is_capacity)
    if array.ndim == 1 and shape[1] == 1:
        array = array[:, None]
    if centres.are_free and array.ndim == 2:
        if p == len(array) < shape[0]:
            worst = array.min(axis=0) if is_capacity else array.max(axis=0)
            array = np.vstack([array, np.tile(worst, (shape[0] - len(array), 1))])
        elif len(array) != p and (array != array[:1]).any():
            raise InputError(
                f"{what} has {len(array)} unlike values, and p is {p or 'not given'}: "
                f"{centres.problem} needs the same {what} for every cluster, or one for each of p "
                "clusters."
            )
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{what} has shape {np.shape(values)}, for {shape[0]} sites and {shape[1]} types."
        ) from None
