"""The `.datmod` files of the MCCP paper's authors.

They hold the numbers of clients, sites, centres and types; then the demands (clients x types), the
capacities (sites x types) and the distances (clients x sites). Line breaks mean nothing.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mccp.problem import limits
from mccp.problem.arrays import Floats, value_fault
from mccp.problem.errors import InputError

_HEADER = ("clients", "sites", "p", "types")
# No other format starts with two lines of one number each.
_START = re.compile(r"\s*\d+[ \t]*\n\s*\d+[ \t]*(\n|\Z)")


def is_datmod(text: str, path: Path) -> bool:
    return bool(_START.match(text)) or (
        path.suffix.lower() == ".datmod" and len(text.lstrip().partition("\n")[0].split()) > 2
    )


def parse_datmod(text: str, path: Path) -> dict[str, Any]:
    """Arguments for `Instance`."""
    numbers = _numbers(text, path)
    header, body = numbers[: len(_HEADER)], numbers[len(_HEADER) :]
    if len(header) < len(_HEADER) or (header < 1).any() or (header % 1).any():
        raise InputError(f"{path}: must start with four whole numbers: {', '.join(_HEADER)}.")
    clients, sites, p, types = map(int, header)
    sizes = clients * types, sites * types, clients * sites
    if len(body) != sum(sizes):
        raise InputError(
            f"{path}: {clients:,} clients, {sites:,} sites and {types:,} types need "
            f"{sum(sizes):,} numbers after the header, and there are {len(body):,}."
        )
    demand, capacity, distances = np.split(body, np.cumsum(sizes[:2]))
    return {
        "demand": demand.reshape(clients, types),
        "capacity": capacity.reshape(sites, types),
        "distances": distances.reshape(clients, sites),
        "p": p,
    }


def _numbers(text: str, path: Path) -> Floats:
    rows = []
    for line_number, line in enumerate(text.split("\n"), 1):
        place = f"{path}, line {line_number}"
        try:
            row = np.array(line.replace("_", "?").split(), dtype=float)
        except ValueError as error:
            word = str(error).rpartition(": ")[2][:40]
            raise InputError(f"{place}: {word} is not a number.") from None
        for value in row[~((row >= 0) & (row <= limits.LARGEST_VALUE))]:
            raise InputError(f"{place}: a value is {value:g}: {value_fault(value)}.")
        rows.append(row)
    return np.concatenate(rows)
