"""A list in a config is a grid: every combination of its values, and their names."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from mccp.problem import limits


def combinations(grid: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    limits.GRID_RUNS.enforce(math.prod(map(len, grid.values())), "the grid")
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))


def shown(key: str, value: Any) -> str:
    composed = key == "reduction" and isinstance(value, list)
    return f"{key}={' + '.join(map(str, value)) if composed else value}"


def varied(grid: Mapping[str, list[Any]], chosen: Mapping[str, Any]) -> list[str]:
    return [shown(key, value) for key, value in chosen.items() if len(grid[key]) > 1]
