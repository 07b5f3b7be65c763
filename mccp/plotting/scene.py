"""What a map shows, whichever library draws it."""

from typing import NamedTuple

import networkx
import numpy as np
import shapely
from scipy.spatial import KDTree

from mccp.io.outputs.aims import headline
from mccp.io.outputs.handover import Handover
from mccp.io.outputs.overview import gap_in_words, total, total_name, verdict
from mccp.io.outputs.unserved import unserved_reasons
from mccp.io.shapes import is_area
from mccp.problem import systems
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.distances import around_middle, middle_longitude
from mccp.problem.solution import open_sites

PALETTE = (
    "#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377",
    "#ee7733", "#009988", "#997700", "#6644bb", "#cc3311", "#77aa66",
)  # fmt: skip
_NEIGHBOURS = 8
_MOST_MARKED = 30  # more unserved clients are grey dots, below the plan
_GREYS = "#c4c4c4", "#808080", "#404040", "#a0a0a0", "#606060"  # one for each reason
# More lines, or more outlines of clients, would hide the map.
_MOST_LINES, _MOST_OUTLINES = 3000, 5000
_DETAIL = 1 / 5000  # of the map's width: smaller bends of a border are left out
# A marker's area follows its demand, between these multiples of the mean.
_SMALLEST, _LARGEST = 0.15, 8.0


class Scene(NamedTuple):
    plan: Handover
    geographic: bool
    points: Floats
    is_point: Flags  # per client: it has no polygon
    unserved: Array  # per client: the reason, or None
    centres: Floats
    closed_sites: Floats
    lines: Ints  # the clients that get a line to their centre
    zones: Array  # a polygon or None per zone; empty if the clients are points
    outlines: Array  # of the clients' polygons
    colour: Ints  # per zone, a place in PALETTE

    @property
    def title(self) -> str:
        zone, count = self.plan.zone, len(self.centres)
        left = f", {int((zone < 0).sum()):,} unserved" if (zone < 0).any() else ""
        return f"{int((zone >= 0).sum()):,} clients in {count:,} zone{'s' * (count != 1)}{left}"

    @property
    def is_existing(self) -> Flags:
        """Per centre: it was required, or serves today. None is, unless others are new."""
        instance = self.plan.instance
        sites = open_sites(instance, self.plan.assignment)
        existing = (instance.required[sites] | np.isin(sites, instance.current)) & (
            instance.problem != "cccp"
        )
        return np.asarray(existing & ~existing.all())

    @property
    def unserved_kinds(self) -> list[tuple[str, Flags, str | None]]:
        """Each reason, its clients, and a grey for them if they are too many for markers."""
        reasons = sorted(set(self.unserved) - {None})
        many = int((self.plan.zone < 0).sum()) > _MOST_MARKED
        return [
            (each, self.unserved == each, _GREYS[k] if many else None)
            for k, each in enumerate(reasons)
        ]

    @property
    def subtitle(self) -> str:
        instance, result = self.plan.instance, self.plan.result
        if result.assignment is None:
            return f"{verdict(result)} For one, {result.details['nearest']['violations'][0]}."
        gap = f", {gap_in_words(result)}" if result.gap and gap_in_words(result) else ""
        amount = total(instance, result.costs)
        first = f"{text}. " if (text := headline(instance, result)) else ""
        return f"{first}{total_name(instance).capitalize()}: {amount}; {result.status}{gap}"

    @property
    def demand(self) -> Floats:
        """What sizes the markers: the first type."""
        return self.plan.instance.demand[:, 0]

    @property
    def demand_name(self) -> str:
        names = self.plan.instance.type_names
        return names[0] if len(names) > 1 else "demand"

    def marker_area(self, demand: Floats) -> Floats:
        """The area of a marker for each demand, as a multiple of the mean demand's."""
        mean = self.demand.mean()
        return np.clip(demand / mean, _SMALLEST, _LARGEST) if mean else np.ones(len(demand))


def scene_of(plan: Handover, in_degrees: bool = False) -> Scene:
    """What to draw: in the plan's projection, or in degrees if asked or if that is distorted."""
    instance, system = plan.instance, plan.system
    assert instance.points is not None and instance.site_points is not None
    geographic = system is not None and instance.points.shape[1] > 1
    if geographic and not (in_degrees or system.is_geographic):
        geographic = systems.distortion(instance.points[:, :2], system) > systems.MOST_DISTORTION
    middle = middle_longitude(systems.to_lon_lat(instance.points, system)) if geographic else 0

    def flat(rows: Floats) -> Floats:
        if geographic and len(rows):
            return around_middle(systems.to_lon_lat(rows, system), middle)
        return np.column_stack([rows[:, 0], rows[:, 1] if rows.shape[1] > 1 else 0 * rows[:, 0]])

    points, centres = flat(instance.points), flat(plan.centre_points)
    is_point, zones, outlines = np.ones(len(points), bool), np.empty(0, object), np.empty(0, object)
    if instance.shapes is not None:
        is_point, detail = ~is_area(instance.shapes), _DETAIL * np.ptp(points, axis=0).max()
        zones = shapely.simplify(shapely.transform(plan.zone_shapes, flat), detail)
        if len(points) <= _MOST_OUTLINES:
            outlines = shapely.transform(instance.shapes[~is_point], flat)
            outlines = shapely.simplify(shapely.boundary(outlines), detail)
    lines = np.flatnonzero((plan.zone >= 0) & is_point)
    lines = lines if len(lines) <= _MOST_LINES else lines[:0]
    return Scene(
        plan, geographic, points, is_point, unserved_reasons(instance, plan.assignment), centres,
        flat(instance.site_points[plan.closed_sites]), lines,
        zones, outlines, _colours(centres, zones),
    )  # fmt: skip


def rings(shape: shapely.Geometry | None) -> list[list[Floats]]:
    """Per part: its outline, anticlockwise, and then its holes, clockwise."""
    parts = shapely.orient_polygons(shapely.get_parts(shape))
    return [list(map(shapely.get_coordinates, shapely.get_rings(part))) for part in parts]


def strokes(lines: Array) -> list[Floats]:
    return list(map(shapely.get_coordinates, shapely.get_parts(lines)))


def _colours(centres: Floats, zones: Array) -> Ints:
    """Neighbouring zones get different colours, and all colours are used about as often."""
    if len(centres) <= len(PALETTE):
        return np.arange(len(centres))
    nearest = KDTree(centres).query(centres, k=_NEIGHBOURS + 1)[1]
    graph = networkx.Graph((c, other) for c, row in enumerate(nearest.tolist()) for other in row)
    graph.add_edges_from(shapely.STRtree(zones).query(zones).T.tolist())
    colour, uses = np.full(len(centres), -1), np.zeros(len(PALETTE))
    for zone in sorted(graph, key=lambda zone: -len(graph[zone])):
        clashes = np.bincount(colour[list(graph[zone])] + 1, minlength=len(PALETTE) + 1)[1:]
        colour[zone] = np.lexsort((uses, clashes))[0]
        uses[colour[zone]] += 1
    return colour
