"""Limits on the clusters' sizes, and the best assignment to given centres within them."""

from typing import Any, NamedTuple

import numpy as np

from mccp.heuristics.assignment.reassignment import Reassigner, has_equal_demands
from mccp.methods.entry.solving import solve
from mccp.problem.arrays import Floats, Ints, checked
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.rules.links import APART, TOGETHER
from mccp.problem.solution import evaluate

_ASSIGNMENT_STEPS = 2000  # with unequal demands, where no flow is exact


class Sizes(NamedTuple):
    """Demands and limits as `Instance` takes them. A limit is one number, or one per cluster."""

    demand: Floats | None
    min_load: Floats | None
    capacity: Floats | None
    links: list[tuple[int, int, str]] | None = None

    def arguments(self, rows: int) -> dict[str, Any]:
        """Links name the rows from 0, so messages must too."""
        return self._asdict() | ({"client_ids": range(rows)} if self.links else {})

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
    return Sizes(None if demand is None else checked(demand, "demand"), limits[0], limits[1])


def links_of(must_link: Any, cannot_link: Any, count: int) -> list[tuple[int, int, str]] | None:
    links = []
    for name, given, kind in (
        ("must_link", must_link, TOGETHER),
        ("cannot_link", cannot_link, APART),
    ):
        pairs = np.asarray(
            [] if given is None else given if hasattr(given, "shape") else list(given)
        )
        is_sound = pairs.shape[1:] == (2,) and pairs.dtype.kind in "iu"
        if pairs.size and not (is_sound and 0 <= pairs.min() <= pairs.max() < count):
            raise ValueError(f"{name} takes pairs of rows, each from 0 to {count - 1}.")
        links += [(a, b, kind) for a, b in pairs.tolist()]
    return links or None


def refusal(instance: Instance) -> str:
    return "no clustering keeps " + (
        "the links and sizes" if instance.has_links else "size_min and size_max"
    )


def ensure_possible(instance: Instance) -> None:
    if cause := impossibility(instance):
        raise ValueError(f"{refusal(instance)}: {cause}")


def assignment_of(instance: Instance, result: Result) -> Ints:
    if result.interrupted:
        raise KeyboardInterrupt
    if result.assignment is None:
        raise ValueError(f"{refusal(instance)}: {result.message}")
    return np.array(result.assignment)


def assign_within(cost: Floats, sizes: Sizes, start: Ints | None = None) -> Ints:
    """Assign rows to clusters within the sizes: exactly for equal demands, else from `start`."""
    instance = Instance(
        problem="mccp", distances=cost, all_sites=True, **sizes.arguments(len(cost))
    )
    if has_equal_demands(instance) and not sizes.links:
        reassigner = Reassigner(instance, np.zeros(1, np.int64))
        if found := reassigner.to_sites(instance.usable_sites, np.arange(len(cost))):
            return found.labels
    if start is not None and not evaluate(instance, start).feasible:
        start = None
    result = solve(
        instance, warm_start=start, max_iterations=_ASSIGNMENT_STEPS, threads=1, prove=False
    )
    return assignment_of(instance, result)
