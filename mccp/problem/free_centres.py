"""Where a plan's free centres stand: at weighted means, or at geometric medians."""

from types import SimpleNamespace

import numpy as np

from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.problem.core import Core
from mccp.problem.distances import PointDistances
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.parts.goals import LONGEST
from mccp.problem.parts.placement import Placement

_SETTLED = 1e-8  # the pull that is left on a median, as a share of its cluster's weight
_MOST_STEPS = 2000
NEARLY_OPPOSITE = 0.999  # of a sphere's diameter, past which the slope of an arc is not finite


def ensure_medians_suit(given: SimpleNamespace, centres: Placement) -> None:
    if not centres.are_geometric_medians:
        return
    if given.metric == "squared":
        raise InputError(
            "weber cannot go with squared distances, for which the mean is the best place; "
            "use cccp."
        )
    if given.max_distance is not None or given.goal == LONGEST:
        name = f"the goal {LONGEST}" if given.max_distance is None else mention("max_distance")
        raise InputError(
            f"weber cannot go with {name}, as its centres ignore how far the farthest client is; "
            "use cpmp or cccp."
        )


def anchored_centres(instance: Core, labels: Ints) -> tuple[Floats, Floats]:
    """Return each cluster's heaviest member, and the way from it to the centre.

    Kept apart, they lose no digits far from the origin, and equal points lie exactly at their
    centre. A cluster without any weight counts its members alike, as all do where centres are
    not free. An existing site is its own anchor.
    """
    source = instance.distances
    assert isinstance(source, PointDistances)
    existing = instance.centres.existing
    count, points = max(int(labels.max()) + 1, existing), source.clients
    mass = instance.clients.mass if instance.centres.are_free else np.ones(len(labels))
    if labels.min() < existing:
        is_free = labels >= existing
        points, mass, labels = points[is_free], mass[is_free], labels[is_free]
    member, is_weighted = np.zeros((count, points.shape[1])), (mass != 1).any()
    member[:existing] = source.sites[:existing]
    if is_weighted:
        mass = np.where(np.bincount(labels, mass)[labels] > 0, mass, 1.0)
        heaviest = np.zeros(count)
        np.maximum.at(heaviest, labels, mass)
        mass = mass / heaviest[labels]
        member[labels[mass == 1]] = points[mass == 1]
    else:
        member[labels] = points
    offsets, total = points - member[labels], np.bincount(labels, mass, count).clip(1)
    shift = sum_by(labels, offsets, count, mass if is_weighted else None) / total[:, None]
    radius = source.radius if source.metric == "great_circle" else 0.0
    shift = _on_surface(member, shift, radius)
    if instance.centres.are_geometric_medians and len(labels):
        shift = _geometric_medians(_Members(labels, offsets, mass), member, shift, radius)
    return member, shift


def _on_surface(member: Floats, shift: Floats, radius: float) -> Floats:
    if not radius:
        return shift
    places, moved = member + shift, shift.any(axis=1, keepdims=True)
    length = np.maximum(np.linalg.norm(places, axis=1, keepdims=True), 1e-300)
    return np.where(moved, places / length * radius - member, 0)


class _Members:
    """The clients of some clusters, by their offsets from each one's anchor."""

    def __init__(self, labels: Ints, offsets: Floats, mass: Floats) -> None:
        order = np.argsort(labels, kind="stable")
        order = order[mass[order] > 0]
        self.clusters, self._first, self._own = np.unique(
            labels[order], return_index=True, return_inverse=True
        )
        self._offsets, self._mass = offsets[order], mass[order]
        self.weight = self._sums(self._mass)

    def of(self, is_kept: np.ndarray) -> "_Members":
        rows = is_kept[self._own]
        return _Members(self.clusters[self._own[rows]], self._offsets[rows], self._mass[rows])

    def _sums(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, self._first))

    def step(self, places: Floats, anchors: Floats, radius: float) -> tuple[Floats, Floats]:
        """Return better places, and how fast each pull changes with the place.

        This is Weiszfeld's step, except that the nearest client counts exactly. So a centre lands
        on a client that outweighs the pull of the others, and leaves one that does not.
        """
        ways, mass, own = self._offsets - places[self._own], self._mass, self._own
        length = np.sqrt(np.einsum("ij,ij->i", ways, ways))
        if radius:  # an arc grows faster than its chord
            mass = mass / np.sqrt(1 - (length / (2 * radius)).clip(max=NEARLY_OPPOSITE) ** 2)
        rows = np.flatnonzero(length == np.minimum.reduceat(length, self._first)[own])
        nearest = np.empty_like(places)
        nearest[own[rows]] = self._offsets[rows]
        rows = rows[(self._offsets[rows] == nearest[own[rows]]).all(axis=1)]
        held = np.bincount(own[rows], mass[rows], len(places))
        rate = mass / length.clip(1e-150)
        rate[rows] = 0
        pull, stiffness = self._sums(ways * rate[:, None]), self._sums(rate)
        if radius:  # the surface bears what all of them, the nearest too, pull downwards
            up = (anchors + places) / radius
            own_part = held * np.linalg.norm(nearest - places, axis=1) / (2 * radius)
            pull -= up * (np.einsum("ij,ij->i", pull, up) - own_part)[:, None]
        pull += stiffness[:, None] * (places - nearest)
        excess = 1 - held / np.linalg.norm(pull, axis=1).clip(1e-300)
        away = pull * (excess.clip(0) / stiffness.clip(1e-300))[:, None]
        moved = np.where(
            away.any(axis=1)[:, None], _on_surface(anchors, nearest + away, radius), nearest
        )
        return moved, stiffness


def _geometric_medians(members: _Members, anchors: Floats, means: Floats, radius: float) -> Floats:
    """Go from the means with Nesterov's momentum, which long and narrow clusters need.

    Each cluster ends by itself, so its median does not depend on the others.
    """
    found, active = means.copy(), members.clusters
    places, ahead, run = found[active], found[active], np.zeros(len(active))
    is_open = np.ones(len(active), bool)
    for _ in range(_MOST_STEPS):
        better, stiffness = members.step(ahead, anchors[active], radius)
        found[active[is_open]] = better[is_open]
        step, progress = better - ahead, better - places
        is_open &= stiffness * np.linalg.norm(step, axis=1) > _SETTLED * members.weight
        if not is_open.any():
            break
        run = np.where(np.einsum("ij,ij->i", step, progress) > 0, run + 1, 0)
        places, ahead = better, better + progress * (run / (run + 3))[:, None]
        ahead = _on_surface(anchors[active], ahead, radius)
        if 2 * is_open.sum() < len(is_open):
            members = members.of(is_open)
            places, ahead, run = (each[is_open] for each in (places, ahead, run))
            active = members.clusters
            is_open = is_open[is_open]
    return found
