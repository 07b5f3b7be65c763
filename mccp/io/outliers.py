"""Points that lie far from all others. Those that a geocoder has lost are bad rows."""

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
_OPEN_SEA_KM = 500.0  # no land is nearer to 0, 0
_MAP_SIZED = 10_000.0  # coordinates this large are those of a projection


def far_rows(tables: list[Places]) -> list[Caution]:
    located = [places for places in tables if places.points is not None]
    sets = [places.points for places in located if places.points is not None]
    if {points.shape[1] for points in sets} not in ({2}, {3}):
        return []
    every, geographic = np.vstack(sets), located[0].geographic
    masks = np.stack(_suspects(every, geographic))
    cautions = []
    for places, points in zip(located, sets, strict=True):
        (far, lost, swapped), masks = masks[:, : len(points)], masks[:, len(points) :]
        table = places.columns.table
        table.refuse(np.flatnonzero(lost).tolist(), "it lies at 0, 0, as a failed geocode does")
        table.refuse(np.flatnonzero(swapped).tolist(), "its latitude and longitude are swapped")
        rows = np.flatnonzero(far)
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


def _suspects(points: Floats, geographic: bool) -> tuple[Flags, Flags, Flags]:
    """The points that are far; those that are lost at 0, 0; and those with swapped axes."""
    at_origin, none = ~points[:, :2].any(axis=1), np.zeros(len(points), bool)
    if at_origin.all():
        return none, none, none
    space = to_sphere(points) if geographic else points
    middle = np.median(space[~at_origin], axis=0)
    apart = np.linalg.norm(space - middle, axis=1)
    ordered = np.sort(apart[~at_origin])
    count = len(ordered)
    rest = int(np.ceil(max(_LEAST_REST * count, count - max(_FEW, _FEW_SHARE * count), _FEW)))
    inner, outer = ordered[rest - 1 : -1], ordered[rest:]
    gaps = inner[(outer > _GAP * inner) & (inner > 0)]
    edge = gaps[0] if len(gaps) else ordered[-1]
    # However many rows are at 0, 0, they are suspect. In degrees it lies in the open sea.
    beyond = apart > (edge if geographic else _GAP * edge)
    far = np.where(at_origin, beyond & (geographic or count >= _FEW), apart > edge)
    others, stands_alone = points[~at_origin, :2], at_origin & (apart > _GAP * edge)
    if not geographic:
        return far, stands_alone & (np.abs(others).max(axis=1).min() > _MAP_SIZED), none
    nearest = np.linalg.norm(space[~at_origin] - to_sphere(np.zeros((1, 2))), axis=1).min()
    # Whole degrees are made up, and may include 0, 0.
    lost = at_origin if (others % 1).any() else stands_alone & (count > 2)
    turned = np.linalg.norm(to_sphere(points[:, ::-1]) - middle, axis=1)
    return far, lost & (nearest > _OPEN_SEA_KM), far & ~at_origin & (turned <= _GAP * edge)
