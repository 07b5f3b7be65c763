"""The files of Fernandes and others (2014): plants, depots and customers, with split flows."""

from pathlib import Path
from typing import Any

import numpy as np

from mccp.io.benchmarks.facilities import numbers_in
from mccp.problem import limits
from mccp.problem.errors import InputError

FORMAT = "two-echelon"


def is_two_echelon(text: str) -> bool:
    """Three counts on the first line, and in all just the numbers that those take."""
    counts = text.lstrip().partition("\n")[0].split()
    if len(counts) != 3 or not all(word.isascii() and word.isdigit() for word in counts):
        return False
    return len(text.split()) == 3 + sum(_lengths(*(int(word[:12]) for word in counts)))


def starts_as_two_echelon(text: str) -> bool:
    """Three counts, and then a demand on each line. The text may be cut off."""
    lines = [line.split() for line in text.split("\n", 20)[:20] if line.strip()]
    widths = [len(words) if all(map(str.isdigit, words)) else 0 for words in lines[:3]]
    return widths == [3, 1, 1]


def _lengths(plants: int, sites: int, clients: int) -> list[int]:
    return [clients, 2 * plants, plants * sites, 2 * sites, sites * clients]


def parse_two_echelon(text: str, path: Path) -> dict[str, Any]:
    values = numbers_in(text, path, True)[0]
    if len(values) < 3 or (values[:3] % 1).any() or (values[:3] < 1).any():
        raise InputError(f"{path}: must start with the numbers of plants, depots and customers.")
    count, m, n = map(int, values[:3])
    limits.MATRIX_CELLS.enforce(m * max(n, count), str(path))
    if len(values) != (needed := 3 + sum(lengths := _lengths(count, m, n))):
        fault = "is cut off" if len(values) < needed else "has too many numbers"
        raise InputError(
            f"{path}: {fault}: {count} plants, {m} depots and {n} customers take {needed} numbers, "
            f"and it has {len(values)}."
        )
    demand, plants, inbound, sites, outbound = np.split(values[3:], np.cumsum(lengths)[:-1])
    return {
        "demand": demand, "weight": demand, "distances": outbound.reshape(m, n).T,
        "capacity": sites[0::2], "opening_cost": sites[1::2], "inbound": inbound.reshape(count, m),
        "supply": plants[0::2], "plant_opening_cost": plants[1::2], "split": True,
    }  # fmt: skip
