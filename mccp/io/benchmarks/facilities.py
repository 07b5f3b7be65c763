"""The benchmark files of facility location. All three layouts hold the same count of numbers."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mccp.problem import limits
from mccp.problem.arrays import Floats, Ints, value_fault
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention

FORMATS = {
    "holmberg": "holmberg", "yang": "holmberg", "avella": "avella", "tbed1": "avella", "cap": "cap",
    "uncapacitated": "cap",
}  # fmt: skip
_LAYOUTS = "holmberg", "avella", "cap"
ANY_CAPACITY = "capacity"  # OR-Library's largest files leave the value to the user


def is_facility_file(text: str) -> bool:
    """For a text that no other format has taken. It may be cut off."""
    words = text.split()
    if len(words) < 4 or not all(word.isascii() and word.isdigit() for word in words[:2]):
        return False
    m, n = (int(word[:12]) for word in words[:2])
    first, _, rest = text.lstrip().partition("\n")
    widths = len(first.split()), len(rest.lstrip().partition("\n")[0].split())
    unlike_others = widths[0] == 2 and widths[1] not in (3, 4) and len(words) > 5 * m + 2
    return len(words) == _count(m, n) or unlike_others


def _count(m: int, n: int) -> int:
    return 2 + 2 * m + n + m * n


def parse_facilities(
    text: str, path: Path, name: str | None, has_capacity: bool, notes: list[str]
) -> tuple[str, dict[str, Any]]:
    """The layout, and arguments for `Instance`. Without a `name`, the content must settle it."""
    values, line_ends, blank_lines = numbers_in(text, path, has_capacity or name == "uncapacitated")
    if len(values) < 2 or (values[:2] % 1).any() or (values[:2] < 1).any():
        raise InputError(f"{path}: must start with the numbers of sites and of clients.")
    m, n = int(values[0]), int(values[1])
    limits.MATRIX_CELLS.enforce(m * n, str(path))
    if len(values) != _count(m, n):
        fault = "is cut off" if len(values) < _count(m, n) else "has too many numbers"
        raise InputError(
            f"{path}: {fault}: {m} sites and {n} clients take {_count(m, n)} numbers, and it has "
            f"{len(values)}."
        )
    if name is not None:
        arguments = _arguments(FORMATS[name], values[2:], m, n)
        return name, arguments | ({"capacity": None} if name == "uncapacitated" else {})
    layouts = _by_lines(line_ends - 2, blank_lines - 2, m, n)
    if len(layouts) != 1:
        layouts = [
            layout
            for layout in layouts or _LAYOUTS
            if _has_room(_arguments(layout, values[2:], m, n))
        ]
        if len(layouts) != 1:
            raise InputError(
                f"{path}: its numbers could be in several layouts of facility location; say which "
                f"with {mention('format', 'holmberg')}, {mention('format', 'avella')} or "
                f"{mention('format', 'cap')}."
            )
        notes.append(
            f"Only in the layout {layouts[0]} do the sites hold the demand; see "
            f"{mention('format')}."
        )
    if layouts == ["cap"]:  # the uncapacitated benchmarks come in this layout too
        notes.append(
            f"The file's capacities count; {mention('format', 'uncapacitated')} ignores them."
        )
    arguments = _arguments(layouts[0], values[2:], m, n)
    return layouts[0], arguments | ({"capacity": None} if ANY_CAPACITY in text else {})


def is_ufllib(text: str) -> bool:
    return bool(re.match(r"\s*FILE:.*\n\s*\d+[ \t]+\d+[ \t]+\d+\s", text))


def parse_ufllib(text: str, path: Path) -> dict[str, Any]:
    """UflLib's simple format: `m n 0`, then for each site its number, opening cost and n costs."""
    values = numbers_in(re.sub(r"FILE:.*", "", text, count=1), path, True)[0]
    if len(values) < 3 or (values[:2] % 1).any() or (values[:2] < 1).any() or values[2]:
        raise InputError(f"{path}: must start with the numbers of sites and of clients, and a 0.")
    m, n = int(values[0]), int(values[1])
    if len(values) != 3 + m * (n + 2):
        raise InputError(
            f"{path}: {m} sites and {n} clients take {3 + m * (n + 2)} numbers, and it has "
            f"{len(values)}."
        )
    rows = values[3:].reshape(m, n + 2)
    ids = [f"{number:.15g}" for number in rows[:, 0]]
    return {"distances": rows[:, 2:].T, "opening_cost": rows[:, 1], "site_ids": ids}


def numbers_in(text: str, path: Path, has_capacity: bool) -> tuple[Floats, Ints, Ints]:
    """All numbers, and how many there are up to the end of each line, and of each empty one."""
    if ANY_CAPACITY in text and not has_capacity:
        raise InputError(f"{path}: leaves the capacity open; give it with {mention('capacity')}.")
    lines = [line.split() for line in text.replace(ANY_CAPACITY, "1e15").split("\n")]
    values: list[float] = []
    for number, words in enumerate(lines, 1):
        for word in words:
            try:
                values.append(value := float(word.replace("_", "?")))
            except ValueError:
                raise InputError(f"{path}, line {number}: '{word[:40]}' is not a number.") from None
            if not 0 <= value <= limits.LARGEST_VALUE:
                raise InputError(f"{path}, line {number}: has {word[:40]}: {value_fault(value)}.")
    widths = np.array(list(map(len, lines)))
    return np.array(values), np.unique(np.cumsum(widths)), np.cumsum(widths)[widths == 0]


def _by_lines(ends: Ints, blanks: Ints, m: int, n: int) -> list[str]:
    """The layouts whose parts all end with a line."""

    def end_lines(*places: Any) -> bool:
        return bool(np.isin(np.hstack(places), ends).all())

    if blanks[(blanks > 0) & (blanks < n + 2 * m)].tolist() == [n, n + m] and m > 2:
        return ["avella"]  # as published, with an empty line after each part
    rows, clients = 2 * m + n * np.arange(m + 1), 2 * m + (m + 1) * np.arange(n)
    fits = {"holmberg": end_lines(rows), "avella": end_lines(n, n + m, rows[1:])}
    fits["cap"] = end_lines(clients)
    if m > 2 and np.array_equal(ends[(ends > 0) & (ends <= 2 * m)], 2 + 2 * np.arange(m)):
        fits["avella"] &= end_lines(np.arange(2, ends[-1], 2))  # a line for each site's pair
    if fits["cap"] and end_lines(clients + 1) and not end_lines(clients + 2):  # a demand alone
        return ["cap"]
    return [layout for layout in _LAYOUTS if fits[layout]]


def _has_room(arguments: dict[str, Any]) -> bool:
    demand, capacity = arguments["demand"], arguments["capacity"]
    return bool(demand.sum() <= capacity.sum() and demand.max() <= capacity.max())


def _arguments(layout: str, values: Floats, m: int, n: int) -> dict[str, Any]:
    if layout == "avella":
        demand, capacity, opening, table = np.split(values, [n, n + m, n + 2 * m])
        parts = {"distances": table.reshape(m, n).T, "demand": demand, "weight": demand}
        return parts | {"capacity": capacity, "opening_cost": opening}
    sites, rest = values[: 2 * m].reshape(m, 2), values[2 * m :]
    table = rest.reshape(n, m + 1) if layout == "cap" else rest.reshape(m + 1, n).T
    parts = {"distances": table[:, 1:], "demand": table[:, 0]}
    return parts | {"capacity": sites[:, 0], "opening_cost": sites[:, 1]}
