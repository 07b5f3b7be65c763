"""Bring rows and the nodes of a road network into one space, and find each row's nearest node."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mccp.io.distances.networks import Network, Positions
from mccp.io.places import Places
from mccp.problem import systems
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.distances import to_sphere
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention, mention_column


class SharedSpace(NamedTuple):
    """The nodes in the coordinates of the rows; on the sphere, in kilometres, for degrees."""

    nodes: Floats
    geographic: bool

    @property
    def unit(self) -> str:
        return " km" if self.geographic else ""

    def nearest(self, points: Floats, allowed: Flags | None = None) -> tuple[Ints, Floats]:
        """Each point's nearest node among the allowed ones, and how far that is."""
        among = np.arange(len(self.nodes)) if allowed is None else np.flatnonzero(allowed)
        here = to_sphere(points[:, :2]) if self.geographic else points[:, :2]
        apart, found = KDTree(self.nodes[among]).query(here)
        return among[found], apart

    def misfit(self, points: Floats) -> float:
        """The median way to the network, in lengths of the network's diagonal."""
        diagonal = float(np.linalg.norm(np.ptp(self.nodes, axis=0)))
        return float(np.median(self.nearest(points)[1])) / max(diagonal, 1e-300)


def shared_space(network: Network, places: Places) -> SharedSpace:
    """Use the coordinates of the nodes that match the rows, and refuse if none do."""
    points, source = places.points, places.columns.table.source
    assert points is not None
    if points.shape[1] < 2:
        raise InputError(f"{source}: has one coordinate, but the road network has two.")
    spaces = list(_readings(network.positions, points, places.system))
    if not spaces:
        raise InputError(
            f"{source}: is in degrees, but the road network is projected and declares no system; "
            f"name it with {mention('crs')}."
        )
    misfits = [space.misfit(points) for space in spaces]
    if min(misfits) > 1:
        x, y = points[0, :2]
        u, v = network.positions[0].points[0]
        raise InputError(
            f"{source}: its rows, such as ({x:.8g}, {y:.8g}), lie nowhere near the nodes of "
            f"{network.source}, such as ({u:.8g}, {v:.8g}). If their coordinate systems differ, "
            f"name the missing one with {mention('crs')}; or give nodes with "
            f"{mention_column(places.columns.option('node'))}."
        )
    return spaces[int(np.argmin(misfits))]


def _readings(positions: list[Positions], points: Floats, system: Any) -> Iterator[SharedSpace]:
    """Known systems are converted. An unknown one may be the same as the other side's."""
    declared = [given for given in positions if given.crs is not None and system is not None]
    same = [given for given in declared if given.crs == system]
    for nodes, crs in (same or declared)[:1] or positions:
        if declared:
            nodes = systems.transform(nodes, crs, system)
        either = crs if system is None else system
        if either is None or not either.is_geographic:
            yield SharedSpace(nodes, False)
        elif all((np.abs(part[:, :2]) <= (360, 90)).all() for part in (nodes, points)):
            yield SharedSpace(to_sphere(nodes), True)
        elif system is None:
            yield SharedSpace(nodes, False)  # which will not fit, and be refused for that
