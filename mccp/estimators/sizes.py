"""Limits on the clusters' sizes, and the best assignment to given centres within them."""

from typing import Any, NamedTuple

import numpy as np

from mccp.heuristics.assignment.reassignment import Reassigner, has_equal_demands
from mccp.methods.entry.solving import solve
from mccp.problem.arrays import Floats, Ints, checked
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules import impossibility
from mccp.problem.solution import evaluate

_ASSIGNMENT_STEPS = 2000  # with unequal demands, where no flow is exact
REFUSAL = "no clustering keeps size_min and size_max"


class Sizes(NamedTuple):
    """Demands and limits as `Instance` takes them. A limit is one number, or one per cluster."""

    demand: Floats | None
    min_load: Floats | None
    capacity: Floats | None

    @property
    def is_fleet(self) -> bool:
        return any(limit is not None and limit.ndim for limit in (self.min_load, self.capacity))


def sizes_of(demand: Any, size_min: Any, size_max: Any, clusters: int) -> Sizes:
    limits: list[Floats | None] = []
    for name, given in ("size_min", size_min), ("size_max", size_max):
        limit = None if given is None else checked(given, name, gaps=name == "size_max")
        if limit is not None and limit.shape not in ((), (clusters,)):
            raise ValueError(f"{name} has shape {limit.shape}: give one number, or {clusters}.")
        alike = limit is None or not limit.ndim
        limits.append(limit if alike or limit is None else limit[:, None])
    return Sizes(None if demand is None else checked(demand, "demand"), *limits)


def ensure_possible(instance: Instance) -> None:
    if cause := impossibility(instance):
        raise ValueError(f"{REFUSAL}: {cause}")


def assignment_of(result: Result) -> Ints:
    if result.interrupted:
        raise KeyboardInterrupt
    if result.assignment is None:
        raise ValueError(f"{REFUSAL}: {result.message}")
    return np.array(result.assignment)


def assign_within(cost: Floats, sizes: Sizes, start: Ints | None = None) -> Ints:
    """Assign rows to clusters within the sizes: exactly for equal demands, else from `start`."""
    instance = Instance(problem="mccp", distances=cost, all_sites=True, **sizes._asdict())
    if has_equal_demands(instance):
        reassigner = Reassigner(instance, np.zeros(1, np.int64))
        if found := reassigner.to_sites(instance.usable_sites, np.arange(len(cost))):
            return found.labels
    if start is not None and not evaluate(instance, start).feasible:
        start = None
    return assignment_of(
        solve(instance, warm_start=start, max_iterations=_ASSIGNMENT_STEPS, threads=1, prove=False)
    )
