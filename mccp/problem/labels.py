"""Labels that put clients or sites into sets, such as a column of chains."""

from typing import Any

import numpy as np

from mccp.problem.arrays import Ints, frozen
from mccp.problem.errors import InputError


def numbered(values: Any, count: int, what: str) -> tuple[Ints, tuple[str, ...]]:
    """The number of each row's label, or -1 for none; and the labels as text.

    None, NaN, empty text and the number -1 are no label.
    """
    if values is None:
        return frozen(np.full(count, -1), np.int64), ()
    cells = np.asarray(values, dtype=object)
    if cells.shape != (count,):
        raise InputError(f"{what} has shape {cells.shape}; give {count} labels, or None for none.")
    numbers: dict[Any, int] = {}
    try:
        rows = [-1 if _is_blank(cell) else numbers.setdefault(cell, len(numbers)) for cell in cells]
    except TypeError:
        raise InputError(f"{what} must hold one text or number for each row.") from None
    return frozen(rows, np.int64), tuple(map(str, numbers))


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    # pandas' NA is neither equal nor unequal to itself.
    return cell is None or str(cell == cell) != "True" or cell == -1
