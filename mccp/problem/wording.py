"""Pieces of messages, in the user's own ids."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mccp.problem.arrays import Floats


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
    return f"{count} {noun}{'s' if count != 1 else ''}"


def remedies(fewer_centres: int, *others: str) -> str:
    """A sentence on what to try. It offers to lower p only if that many centres are any."""
    text = ", or ".join(["lower p", *others] if fewer_centres > 0 else others)
    return f"{text[:1].upper()}{text[1:]}."


def amounts(type_names: Sequence[str], totals: Floats) -> str:
    """One value for each type of demand, such as "12 food, 30 water"."""
    if len(type_names) == 1:
        return number(totals[0])
    return listed(f"{number(total)} {name}" for total, name in zip(totals, type_names, strict=True))
