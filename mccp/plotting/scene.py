"""What a map shows, whichever library draws it."""

from typing import NamedTuple

import networkx
import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, KDTree, QhullError

from mccp.io.summary import centre_points
from mccp.io.unserved import unserved_reasons
from mccp.problem.arrays import Array, Floats, Ints, group_by
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import open_sites

PALETTE = (
    "#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377",
    "#ee7733", "#009988", "#997700", "#6644bb", "#cc3311", "#77aa66",
)  # fmt: skip
UNSERVED_MARKERS = "triangle", "square", "inverted_triangle", "hex", "circle"  # one for each reason
_NEIGHBOURS = 8


class Scene(NamedTuple):
    title: str
    geographic: bool
    points: Floats
    zone: Ints  # -1 for a client that is not served
    unserved: Array  # per client: the reason, or None
    centres: Floats
    closed_sites: Floats
    outlines: list[Floats]
    colour: Ints  # per zone, a place in PALETTE
    clients_frame: pd.DataFrame
    centres_frame: pd.DataFrame


def scene_of(instance: Instance, result: Result) -> Scene:
    assignment, geographic = result.assignment, instance.metric == "great_circle"
    assert (
        assignment is not None and instance.points is not None and instance.site_points is not None
    )
    middle = np.degrees(np.angle(np.exp(1j * np.radians(instance.points[:, 0])).mean()))

    def flat(rows: Floats | None) -> Floats:
        assert rows is not None
        plane = np.column_stack([rows[:, 0], rows[:, 1] if rows.shape[1] > 1 else 0 * rows[:, 0]])
        if geographic:  # keep neighbours across the date line side by side
            plane[:, 0] = (plane[:, 0] - middle + 180) % 360 - 180 + middle
        return plane

    sites = open_sites(instance, assignment)
    zone = np.where(assignment < 0, -1, np.searchsorted(sites, assignment))
    points, centres = flat(instance.points), flat(centre_points(instance, assignment))
    closed = np.delete(instance.site_points, sites, axis=0)[
        : None if instance.problem == "mccp" else 0
    ]
    zones = group_by(zone + 1, len(sites) + 1)[1:]
    gap = (
        "" if result.gap is None or result.status == "optimal" else f", gap {100 * result.gap:.2g}%"
    )
    left = f", {int((zone < 0).sum()):,} unserved" if (zone < 0).any() else ""
    total = "total cost" if len(result.costs) > 1 else "total distance"
    return Scene(
        f"{int((zone >= 0).sum()):,} clients in {len(sites):,} zones{left}: {total} "
        f"{result.objective:,.2f} ({result.status}{gap})",
        geographic,
        points,
        zone,
        unserved_reasons(instance, assignment),
        centres,
        flat(closed),
        [
            _outline(np.vstack([points[rows], centre]))
            for rows, centre in zip(zones, centres, strict=True)
        ],
        _colours(centres),
        result.clients_frame(instance),
        result.centres_frame(instance),
    )


def _outline(points: Floats) -> Floats:
    try:
        return points[ConvexHull(points).vertices]
    except QhullError:  # fewer than three points, or all on a line
        return points[np.lexsort(points.T)[[0, -1]]]


def _colours(centres: Floats) -> Ints:
    """Neighbouring zones get different colours."""
    if len(centres) <= len(PALETTE):
        return np.arange(len(centres))
    nearest = KDTree(centres).query(centres, k=_NEIGHBOURS + 1)[1]
    graph = networkx.Graph((c, other) for c, row in enumerate(nearest.tolist()) for other in row)
    colours = networkx.greedy_color(graph)
    return np.array([colours[c] % len(PALETTE) for c in range(len(centres))])
