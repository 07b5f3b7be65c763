"""Pieces of messages, in the user's own ids."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


def listed(names: Iterable[str], most: int = 5) -> str:
    shown = list(names)
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def of_type(instance: Instance, k: int) -> str:
    return f" of type {instance.type_names[k]}" if instance.n_types > 1 else ""


def centre_name(instance: Instance, row: int) -> str:
    if instance.problem == "cccp":
        return f"cluster {instance.site_id(row)} (number {row} in the assignment)"
    noun = "median" if instance.problem == "cpmp" else "site"
    return f"{noun} {instance.site_id(row)} (row {row})"
