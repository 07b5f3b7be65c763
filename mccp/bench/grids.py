"""A list in a config is a grid: every combination of its values, and their names."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from mccp.problem import limits
from mccp.problem.own_functions import OwnFunction


def combinations(grid: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    limits.GRID_RUNS.enforce(math.prod(map(len, grid.values())), "the grid")
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))


def name_of(value: Any) -> str:
    return value.__name__ if isinstance(value, OwnFunction) else str(value)


def shown(key: str, value: Any) -> str:
    composed = key == "reduction" and isinstance(value, list)
    return f"{key}={' + '.join(map(name_of, value)) if composed else name_of(value)}"


def varied(grid: Mapping[str, list[Any]], chosen: Mapping[str, Any]) -> list[str]:
    return [shown(key, value) for key, value in chosen.items() if len(grid[key]) > 1]
