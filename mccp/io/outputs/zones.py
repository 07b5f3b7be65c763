"""The area of each zone, as one polygon or several."""

import numpy as np
import shapely
from scipy.spatial import KDTree, Voronoi

from mccp.io.shapes import is_area, sliver_widths
from mccp.problem.arrays import Array, Floats, Ints, group_by
from mccp.problem.distances import around_middle

# A zone of points ends about this many usual gaps beyond its last client; the usual gap is to the
# third neighbour, among all but the loneliest tenth.
_MARGIN_IN_GAPS, _NEIGHBOUR, _USUAL = 1.5, 3, 0.9
_FINEST_GRID = 300  # steps across the map


def dissolved(shapes: Array, zone: Ints, count: int) -> Array:
    areas = is_area(shapes)
    members = group_by(np.where(areas, zone, -1) + 1, count + 1)[1:]
    return _without_empty([_closed(_union(shapes[rows]), shapes[rows]) for rows in members])


def _closed(whole: shapely.Geometry, parts: Array) -> shapely.Geometry:
    """Without the slivers between its parts."""
    if whole.is_empty or (whole.geom_type == "Polygon" and not whole.interiors):
        return whole
    half = float(np.median(sliver_widths(parts))) / 2
    closed = whole.buffer(half, join_style="mitre").buffer(-half, join_style="mitre")
    rings = [shapely.get_num_geometries(each.boundary) for each in (closed, whole)]
    return closed if closed.is_valid and 0 < rings[0] < rings[1] else whole


def _union(parts: Array) -> shapely.Geometry:
    """Polygons that share their edges exactly are joined many times faster."""
    try:
        whole = shapely.coverage_union_all(parts)
        if whole.is_valid and np.isclose(whole.area, shapely.area(parts).sum(), rtol=1e-9, atol=0):
            return whole
    except shapely.errors.GEOSException:
        pass
    return shapely.union_all(parts)


def nearest_areas(points: Floats, zone: Ints, count: int, in_degrees: bool) -> Array:
    """The Voronoi cells of each zone's clients, which end where the land is empty."""
    points = around_middle(points) if in_degrees else points
    middle = points.mean(axis=0)
    stretch = np.array([max(0.05, np.cos(np.radians(middle[1]))) if in_degrees else 1.0, 1.0])
    scale = stretch / (np.ptp(points * stretch, axis=0).max() or (0.01 if in_degrees else 1.0))
    places, first = np.unique(np.round((points - middle) * scale, 7), axis=0, return_index=True)
    empty_land = _empty_land(places)
    places = np.vstack([places, empty_land])
    owner = np.append(zone[first], np.full(len(empty_land), -1))
    diagram = Voronoi(places)
    sides = owner[diagram.ridge_points]
    borders = diagram.vertices[np.array(diagram.ridge_vertices)[sides[:, 0] != sides[:, 1]]]
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(borders)))
    inside = shapely.get_coordinates(shapely.point_on_surface(faces))
    members = group_by(owner[KDTree(places).query(inside)[1]] + 1, count + 1)[1:]
    faces = shapely.transform(faces, lambda corners: corners / scale + middle)
    return _without_empty([shapely.MultiPolygon(list(faces[rows])) for rows in members])


def _empty_land(places: Floats) -> Floats:
    """Points of a grid that are far from every place, and surround them all."""
    tree, rank = KDTree(places), min(_NEIGHBOUR + 1, len(places))
    gap = float(np.quantile(tree.query(places, [rank])[0], _USUAL)) or 1.0
    margin = max(_MARGIN_IN_GAPS * min(gap, 0.2), 2 / _FINEST_GRID)
    step = max(margin / 4, 1 / _FINEST_GRID)
    low, high = places.min(axis=0) - margin - 2 * step, places.max(axis=0) + margin + 3 * step
    grid = np.mgrid[low[0] : high[0] : step, low[1] : high[1] : step].reshape(2, -1).T
    apart = tree.query(grid, distance_upper_bound=margin + 2 * step)[0]
    return np.asarray(grid[(apart > margin) & np.isfinite(apart)])


def _without_empty(shapes: list[shapely.Geometry]) -> Array:
    return np.array([None if s is None or s.is_empty else s for s in shapes], dtype=object)
