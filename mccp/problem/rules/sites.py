"""Sites that must be open, and sites that must not."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, frozen, is_whole
from mccp.problem.errors import InputError
from mccp.problem.rules.base import MOST_REPORTED, ArrayRows, ModelRows, Rule, Usage
from mccp.problem.wording import centre_name, listed

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


class ForbiddenSites(Rule):
    name = "forbidden"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        forbidden = _site_flags(instance, given["forbidden"], "forbidden")
        return {
            "forbidden": forbidden,
            "usable_sites": frozen(np.flatnonzero(~forbidden), np.int64),
        }

    def applies(self, instance: Instance) -> bool:
        return bool(instance.forbidden.any())

    def in_words(self, instance: Instance) -> str:
        return f"May not open: {listed(map(instance.site_id, np.flatnonzero(instance.forbidden)))}."

    def loosening(self, instance: Instance) -> str:
        return "fewer forbidden sites"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        for j in np.flatnonzero(instance.forbidden & usage.is_open)[:MOST_REPORTED]:
            yield f"{centre_name(instance, j)} is forbidden, but open"

    def usable_arcs(
        self, instance: Instance, client: Array, site: Array, distance: Floats
    ) -> Flags:
        return ~instance.forbidden[site]


class RequiredSites(Rule):
    """A required site exists already, so in MCCP it may stay empty, unless it has a minimum."""

    name = "required"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        required = _site_flags(instance, given["required"], "required")
        if (both := np.flatnonzero(required & instance.forbidden)).size:
            raise InputError(f"site {instance.site_id(both[0])} is both required and forbidden.")
        if all_sites := given["all_sites"]:
            _ensure_all_can_open(instance, given["p"])
            required = frozen(~instance.forbidden, bool)
        exempt = required & ~instance.min_load.any(axis=1) & (instance.problem == "mccp")
        return {
            "required": required,
            "all_sites": all_sites,
            "may_stay_empty": frozen(exempt, bool),
        }

    def applies(self, instance: Instance) -> bool:
        return bool(instance.required.any())

    def in_words(self, instance: Instance) -> str:
        return f"Must open: {listed(map(instance.site_id, np.flatnonzero(instance.required)))}."

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        for j in np.flatnonzero(instance.required & ~usage.is_open)[:MOST_REPORTED]:
            yield f"{centre_name(instance, j)} is required, but serves no one"

    def add_rows(self, instance: Instance, rows: ModelRows) -> None:
        for j in np.flatnonzero(instance.required).tolist():
            rows.model.open[j].setlb(1)

    def add_arrays(self, instance: Instance, rows: ArrayRows) -> None:
        rows.open_sites(instance.required)


def _site_flags(instance: Instance, rows: Sequence[int], what: str) -> Flags:
    flags = np.zeros(instance.n_sites, dtype=bool)
    for row in rows:
        if instance.problem == "cccp":
            raise InputError(f"cccp has no sites, so none can be {what}; use cpmp.")
        if not is_whole(row) or not 0 <= row < instance.n_sites:
            raise InputError(f"{what} holds {row!r}; rows go from 0 to {instance.n_sites - 1}.")
        flags[row] = True
    return frozen(flags, bool)


def _ensure_all_can_open(instance: Instance, p: int | None) -> None:
    count = len(instance.usable_sites)
    if instance.problem == "cccp":
        raise InputError("cccp has no sites, so all_sites cannot open them; use mccp.")
    if not count:
        raise InputError("all_sites opens nothing, as every site is forbidden.")
    if p not in (None, count):
        raise InputError(f"all_sites opens {count} sites, but p is {p}; leave p out.")
