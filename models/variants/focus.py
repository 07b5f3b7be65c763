"""How a step of a search departs from the exact reduced model of a variant."""

from collections.abc import Mapping
from typing import NamedTuple

from mccp.problem.arrays import Flags


class Focus(NamedTuple):
    values: Mapping[str, float] | None = None  # of the start, unless that is the run's best plan
    is_local: bool = False  # variables that no row ties to a free arc or site keep their values
    held: Flags | None = None  # and so do these, of the variant's own
    penalty: float | None = None  # rows may be broken, at this price for a unit of each
