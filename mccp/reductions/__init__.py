"""Reductions: small functions from (instance, arcs, start) to the arcs kept and fixed."""

from collections.abc import Callable

from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance

Reduction = Callable[[Instance, Arcs, Ints | None], Arcs]
