"""The one evaluator. Plain NumPy, sharing no arithmetic with the compiled searches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance

_MOST_REPORTED = 10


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
    faults = _site_faults(instance, labels) + _load_faults(instance, labels)
    for i in np.flatnonzero(~finite | (distance > instance.reach))[:_MOST_REPORTED]:
        why = f"{distance[i]:.10g} away, past {instance.max_distance}" if finite[i] else "forbidden"
        faults.append(f"client {instance.client_id(i)}: {_centre(instance, labels[i])} is {why}")
    return Solution(labels, distance, objective, tuple(faults))


def _centre(instance: Instance, row: int) -> str:
    if instance.problem == "cccp":
        return f"cluster {instance.site_id(row)} (number {row} in the assignment)"
    noun = "median" if instance.problem == "cpmp" else "site"
    return f"{noun} {instance.site_id(row)} (row {row})"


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


def _site_faults(instance: Instance, labels: Ints) -> list[str]:
    serving = np.bincount(labels, minlength=instance.n_sites) > 0
    is_open, faults = serving | instance.may_stay_empty, []
    if is_open.sum() != instance.p:
        empty = int((is_open & ~serving).sum())
        beside = f" and {empty} required ones are empty" if empty else ""
        faults.append(f"{serving.sum()} centres serve clients{beside}, but p is {instance.p}")
    broken = {
        "is required, but serves no one": instance.required & ~is_open,
        "is forbidden, but open": instance.forbidden & is_open,
    }
    if instance.problem == "cpmp":
        broken["does not serve itself"] = is_open & (labels != np.arange(instance.n_clients))
    for what, flags in broken.items():
        faults += [f"{_centre(instance, j)} {what}" for j in np.flatnonzero(flags)[:_MOST_REPORTED]]
    return faults


def _load_faults(instance: Instance, labels: Ints) -> list[str]:
    load = sum_by(labels, instance.demand, instance.n_sites)
    is_open = np.bincount(labels, minlength=instance.n_sites)[:, None] > 0
    faults = []
    for flags, rule, word, name in (
        (load > instance.most_load, instance.capacity, "overloaded", "capacity"),
        (is_open & (load < instance.least_load), instance.min_load, "short", "minimum"),
    ):
        for j, k in np.argwhere(flags)[:_MOST_REPORTED]:
            of_type = f" in type {instance.type_names[k]}" if instance.n_types > 1 else ""
            faults.append(
                f"{_centre(instance, j)} is {word} by {abs(load[j, k] - rule[j, k]):.10g}"
                f"{of_type}: load {load[j, k]:.10g}, {name} {rule[j, k]:.10g}"
            )
    return faults
