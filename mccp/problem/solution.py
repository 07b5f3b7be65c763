"""The one evaluator. Plain NumPy, sharing no arithmetic with the compiled searches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.rules import rules_of
from mccp.problem.rules.base import Usage


@dataclass(frozen=True, eq=False)
class Solution:
    """An assignment with its objective, and every rule that it breaks."""

    assignment: Ints
    distance: Floats
    objective: float
    violations: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def _anchored_centroids(instance: Instance, labels: Ints) -> tuple[Floats, Floats]:
    """A member of each cluster, and the way from it to the centroid.

    Kept apart, they lose no digits far from the origin, and equal points lie exactly at their mean.
    """
    source = instance.distances
    assert isinstance(source, PointDistances)
    count = int(labels.max()) + 1
    member = np.zeros((count, source.clients.shape[1]))
    member[labels] = source.clients
    sizes = np.maximum(1, np.bincount(labels))[:, None]
    shift = sum_by(labels, source.clients - member[labels], count) / sizes
    if source.metric == "great_circle":
        means, moved = member + shift, shift.any(axis=1, keepdims=True)
        length = np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-300)
        shift = np.where(moved, means / length * source.radius - member, 0)
    return member, shift


def centroids(instance: Instance, labels: Ints) -> Floats:
    """Each cluster's plain mean, in the space where distances are measured."""
    member, shift = _anchored_centroids(instance, labels)
    return member + shift


def open_sites(instance: Instance, assignment: Ints) -> Ints:
    """The centres of an assignment, in order: those in use, and the required ones left empty."""
    used = np.bincount(assignment, minlength=instance.n_sites) > 0
    return np.flatnonzero(used | instance.may_stay_empty)


def served_distance(instance: Instance, assignment: Ints) -> Floats:
    """How far each client is from its centre."""
    if instance.problem != "cccp":
        return instance.distances.between(np.arange(instance.n_clients), assignment)
    source = instance.distances
    assert isinstance(source, PointDistances)
    member, shift = _anchored_centroids(instance, assignment)
    offset = source.clients - member[assignment] - shift[assignment]
    return source.measure(np.einsum("ij,ij->i", offset, offset))


def evaluate(instance: Instance, assignment: ArrayLike) -> Solution:
    """Check an assignment against every rule of the instance, and compute its objective.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0]], capacity=2, p=2)
    >>> evaluate(instance, [0, 0, 2]).objective
    1.0
    """
    given = np.asarray(assignment)
    if fault := _shape_fault(instance, given):
        return Solution(np.empty(0, np.int64), np.empty(0), np.inf, (fault,))
    labels = given.astype(np.int64)
    if instance.p_is_free:
        instance = instance.with_p(len(open_sites(instance, labels)))
    distance = served_distance(instance, labels)
    finite = np.isfinite(distance)
    objective = float(np.sum(distance * instance.weight)) if finite.all() else np.inf
    serving = np.bincount(labels, minlength=instance.n_sites) > 0
    load = sum_by(labels, instance.demand, instance.n_sites)
    usage = Usage(labels, distance, load, serving, serving | instance.may_stay_empty)
    faults = (fault for rule in rules_of(instance) for fault in rule.violations(instance, usage))
    return Solution(labels, distance, objective, tuple(faults))


def _shape_fault(instance: Instance, given: np.ndarray) -> str | None:
    if given.shape != (instance.n_clients,):
        return f"the assignment has {given.size} entries, for {instance.n_clients} clients"
    if given.dtype.kind not in "iuf" or (given != np.floor(given)).any():
        return "the assignment must hold whole numbers"
    count = instance.n_sites
    if instance.problem == "cccp" and not instance.p_is_free:
        count = min(count, instance.p)
    if (outside := np.flatnonzero((given < 0) | (given >= count))).size:
        i = outside[0]
        return f"client {instance.client_id(i)} goes to {given[i]}, outside 0 to {count - 1}"
    return None
