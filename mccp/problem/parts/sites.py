"""Which sites may and must open, what that costs, and how many open."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mccp.problem.arrays import Flags, Floats, Ints, checked, frozen, is_whole
from mccp.problem.errors import InputError
from mccp.problem.parts.base import Part
from mccp.problem.parts.clients import Names
from mccp.problem.parts.placement import Placement


@dataclass(frozen=True, eq=False)
class Sites(Part):
    slot = "sites"

    required: Flags
    forbidden: Flags
    may_stay_empty: Flags  # it exists already, so it is open without a client too
    opening_cost: Floats
    unit_cost: Floats  # for each unit of demand that it serves, of any type
    all_required: bool = False

    @cached_property
    def usable(self) -> Ints:
        return frozen(np.flatnonzero(~self.forbidden), np.int64)

    @cached_property
    def has_unit_costs(self) -> bool:
        return bool(self.unit_cost.any())


@dataclass(frozen=True, eq=False)
class Count(Part):
    """The number of centres. Unless it is given, `p` is only an estimate for the searches."""

    slot = "count"

    p: int
    is_free: bool = False  # an aim chooses the number
    by_cost: bool = False  # the cheapest number opens

    @property
    def is_given(self) -> bool:
        return not (self.is_free or self.by_cost)


def checked_p(p: int) -> int:
    if not is_whole(p) or p < 1:
        raise InputError(f"p is {p!r}: it must be a whole number, at least 1.")
    return int(p)


def required_and_forbidden(
    centres: Placement, names: Names, count: int, required: Sequence[int], forbidden: Sequence[int]
) -> tuple[Flags, Flags]:
    must_not = _site_flags(centres, count, forbidden, "forbidden")
    must = _site_flags(centres, count, required, "required")
    if (both := np.flatnonzero(must & must_not)).size:
        raise InputError(f"site {names.of_site(both[0])} is both required and forbidden.")
    return must, must_not


def _site_flags(centres: Placement, count: int, rows: Sequence[int], what: str) -> Flags:
    flags = np.zeros(count, dtype=bool)
    for row in rows:
        if centres.are_free:
            raise InputError(f"{centres.problem} has no sites, so none can be {what}; use cpmp.")
        if not is_whole(row) or not 0 <= row < count:
            raise InputError(f"{what} holds {row!r}; rows go from 0 to {count - 1}.")
        flags[row] = True
    return flags


def ensure_all_can_open(centres: Placement, usable: int, p: int | None) -> None:
    if centres.are_free:
        raise InputError(
            f"{centres.problem} has no sites, so all_sites cannot open them; use mccp."
        )
    if not usable:
        raise InputError("all_sites opens nothing, as every site is forbidden.")
    if p not in (None, usable):
        raise InputError(f"all_sites opens {usable} sites, but p is {p}; leave p out.")


def per_centre(centres: Placement, count: int, values: Any, what: str) -> Floats:
    """Return an amount for each site, from one value or from one for each."""
    amount = checked(values, what)
    if centres.are_free and amount.size and np.ptp(amount) > 0:
        raise InputError(
            f"{centres.problem} has no sites, so it takes one {what} for all; use cpmp."
        )
    if amount.shape not in ((), (count,)):
        raise InputError(f"{what} has shape {amount.shape}; give one value, or {count}.")
    return np.broadcast_to(amount, count)
