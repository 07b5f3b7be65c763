"""How a step of a search departs from the exact reduced model."""

from typing import NamedTuple

from mccp.problem.arrays import Flags
from mccp.problem.quantities import Quantities


class Focus(NamedTuple):
    quantities: Quantities | None = None  # of the start, unless that is the run's best plan
    is_local: bool = False  # variables that no row ties to a free arc or site keep their values
    held: Flags | None = None  # and so do these, of the variant's own
    penalty: float | None = None  # rows may be broken, at this price for a unit of each
    holds_plan: bool = False  # the start's shares and sites stay, and only the rest is decided
