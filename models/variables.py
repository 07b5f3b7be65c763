"""Indexed variables that also answer for the arcs and sites that a model has left out."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from pyomo.core.base.var import IndexedVar


class SparseVar(IndexedVar):
    """A removed arc is no variable, but a user's constraint may still name it.

    It then gets a fixed variable of the model's `settled`, which holds its known value.
    """

    # For an index that is left out: its value, or None if the instance has no such row.
    known_value: Callable[[tuple[int, ...]], int | None]

    def __getitem__(self, index: Any) -> Any:
        try:
            return super().__getitem__(index)
        except KeyError:
            rows = index if isinstance(index, tuple) else (index,)
            whole = len(rows) == self.dim() and all(isinstance(row, Integral) for row in rows)
            if not whole or (value := self.known_value(rows)) is None:
                raise
        settled, key = self.parent_block().settled, (self.local_name, *map(int, rows))
        if key not in settled:
            settled[key].bounds = value, value
            settled[key].fix(value)
        return settled[key]
