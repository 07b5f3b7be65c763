"""Warn of points that lie far from all others, such as addresses that a geocoder put at 0, 0."""

import numpy as np

from mccp.io.places import Places
from mccp.problem.arrays import Flags, Floats
from mccp.problem.distances import to_sphere
from mccp.problem.wording import Caution, counted, listed

# A point is far if it is this many times as far from the middle as the last point before a gap.
# Remote farms and islands thin out more gradually.
_GAP = 5.0
# More far points than both of these are a second town.
_FEW, _FEW_SHARE = 5, 0.05
_LEAST_REST = 0.75  # of the points, which must be near each other to say what is far
_NAMED = 20


def far_rows(tables: list[Places]) -> list[Caution]:
    located = [places for places in tables if places.points is not None]
    sets = [places.points for places in located if places.points is not None]
    if {points.shape[1] for points in sets} not in ({2}, {3}):
        return []
    far = _are_far(np.vstack(sets), located[0].geographic)
    cautions = []
    for places, points in zip(located, sets, strict=True):
        rows, far = np.flatnonzero(far[: len(points)]), far[len(points) :]
        if len(rows):
            named = (
                f"{places.ids[k]} ({points[k, 0]:.8g}, {points[k, 1]:.8g})" for k in rows.tolist()
            )
            cautions.append(
                Caution(
                    f"{places.columns.table.source}: {counted(len(rows), 'row')} far from all "
                    f"others: {listed(named, _NAMED)}. Check the coordinates: a far point can "
                    "take a centre for itself."
                )
            )
    return cautions


def _are_far(points: Floats, geographic: bool) -> Flags:
    at_origin = ~points[:, :2].any(axis=1)
    if at_origin.all():
        return np.zeros(len(points), bool)
    space = to_sphere(points) if geographic else points
    apart = np.linalg.norm(space - np.median(space[~at_origin], axis=0), axis=1)
    ordered = np.sort(apart[~at_origin])
    count = len(ordered)
    rest = int(np.ceil(max(_LEAST_REST * count, count - max(_FEW, _FEW_SHARE * count), _FEW)))
    inner, outer = ordered[rest - 1 : -1], ordered[rest:]
    gaps = inner[(outer > _GAP * inner) & (inner > 0)]
    edge = gaps[0] if len(gaps) else ordered[-1]
    # However many rows are at 0, 0, they are suspect. In degrees it lies in the open sea.
    beyond = apart > (edge if geographic else _GAP * edge)
    return np.where(at_origin, beyond & (geographic or count >= _FEW), apart > edge)
