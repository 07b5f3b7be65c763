"""Pieces of messages, in the user's own ids."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mccp.problem.arrays import Floats
    from mccp.problem.instance import Instance


class Caution(str):
    """A note about something that is probably a mistake. It is shown as a warning."""


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}".removesuffix(".00") if abs(value) >= 100 else _plain(f"{value:.6g}")


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else _plain(f"{100 * fraction:.3g}") + "%"


def _plain(digits: str) -> str:
    """Without an exponent, unless the value is too small to read that way."""
    is_readable = "e" in digits and abs(float(digits)) >= 1e-9
    return f"{Decimal(digits):f}" if is_readable else digits


def span(values: Floats) -> str:
    least, most = number(values.min()), number(values.max())
    return least if least == most else f"{least} to {most}"


def listed(names: Iterable[str], most: int = 5) -> str:
    shown = list(names)
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def either(choices: list[str]) -> str:
    return " or ".join(filter(None, (", ".join(choices[:-1]), choices[-1])))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def remedies(fewer_centres: int, *others: str) -> str:
    """A sentence on what to try. It offers to lower p only if that many centres are any."""
    text = ", or ".join([*["lower p"] * (fewer_centres > 0), *others])
    return f"{text[:1].upper()}{text[1:]}."


def of_type(instance: Instance, k: int) -> str:
    return f" of type {instance.type_names[k]}" if instance.n_types > 1 else ""


def centre_name(instance: Instance, row: int) -> str:
    """Such as "site W1". For an instance that was not read from a table, its row is added."""
    noun = {"cpmp": "median", "mccp": "site", "cccp": "cluster"}[instance.problem]
    place = f"number {row} in the assignment" if instance.problem == "cccp" else f"row {row}"
    return f"{noun} {instance.site_id(row)}" + f" ({place})" * (instance.table is None)


def amounts(instance: Instance, totals: Floats) -> str:
    """One value for each type of demand, such as "12 food, 30 water"."""
    names = [f" {name}" * (instance.n_types > 1) for name in instance.type_names]
    return listed(number(total) + name for total, name in zip(totals, names, strict=True))
