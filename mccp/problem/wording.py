"""Pieces of messages, in the user's own ids."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mccp.problem.arrays import Floats
    from mccp.problem.instance import Instance


class Caution(str):
    """A note about something that is probably a mistake. It is shown as a warning."""


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.6g}"


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.3g}%"


def span(values: Floats) -> str:
    least, most = number(values.min()), number(values.max())
    return least if least == most else f"{least} to {most}"


def listed(names: Iterable[str], most: int = 5) -> str:
    shown = list(names)
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def of_type(instance: Instance, k: int) -> str:
    return f" of type {instance.type_names[k]}" if instance.n_types > 1 else ""


def centre_name(instance: Instance, row: int) -> str:
    if instance.problem == "cccp":
        return f"cluster {instance.site_id(row)} (number {row} in the assignment)"
    noun = "median" if instance.problem == "cpmp" else "site"
    return f"{noun} {instance.site_id(row)} (row {row})"
