"""What a map shows, whichever library draws it."""

from typing import NamedTuple

import networkx
import numpy as np
import shapely
from scipy.spatial import KDTree

from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import has_places
from mccp.io.outputs.handover import Handover, handover_of
from mccp.io.outputs.measures import demand_units, total_name
from mccp.io.outputs.unserved import unserved_reasons
from mccp.io.shapes import is_area
from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.parts.goals import COVERAGE, LONGEST
from mccp.report.aims import lead
from mccp.report.case import Case
from mccp.report.content import Report
from mccp.report.drawing.flows import MOST_LINES, NetworkScene, network_scene
from mccp.report.drawing.ground import Ground
from mccp.report.overview import verdict
from mccp.report.terminal import gap_in_words, total

PALETTE = (
    "#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377",
    "#ee7733", "#009988", "#997700", "#6644bb", "#cc3311", "#77aa66",
)  # fmt: skip
_SPARE_COLOURS = 4  # a zone differs from as many of its nearest as leaves so many
_MOST_MARKED = 30  # more unserved clients are grey dots, below the plan
_GREYS = "#c4c4c4", "#808080", "#404040", "#a0a0a0", "#606060"  # one for each reason
_MOST_OUTLINES = 5000  # of clients; more would hide the map
DETAIL = 1 / 5000  # of the map's width: smaller bends of a border are left out


class Scene(NamedTuple):
    plan: Handover
    ground: Ground
    points: Floats
    is_point: Flags  # per client: it has no polygon
    unserved: Array  # per client: the reason, or None
    centres: Floats
    closed_sites: Floats
    lines: Ints  # the clients that get a line to their centre
    zones: Array  # a polygon or None per zone; empty if the clients are points
    outlines: Array  # of the clients' polygons
    colour: Ints  # per zone, a place in PALETTE
    is_existing: Flags  # per centre: it was required, or is in the earlier plan
    network: NetworkScene | None = None  # its flows take the place of `lines`

    @property
    def title(self) -> str:
        zone, count = self.plan.zone, len(self.centres)
        left = f", {int((zone < 0).sum()):,} unserved" if (zone < 0).any() else ""
        return (
            f"{int((zone >= 0).sum()):,} clients in {count:,} zone{'s' if count != 1 else ''}{left}"
        )

    @property
    def centre_kinds(self) -> list[tuple[str, str, Flags]]:
        """A sign, a name and the centres of each kind that there is."""
        old = self.is_existing
        kinds = [
            ("◆", ("new " if old.any() else "") + "centre", ~old),
            ("■", "existing centre", old),
        ]
        return [kind for kind in kinds if kind[2].any()]

    @property
    def unserved_kinds(self) -> list[tuple[str, Flags, str | None]]:
        """Each reason, its clients, and a grey for them if they are too many for markers."""
        reasons = sorted(set(self.unserved) - {None})
        many = int((self.plan.zone < 0).sum()) > _MOST_MARKED
        return [
            (each, self.unserved == each, _GREYS[k % len(_GREYS)] if many else None)
            for k, each in enumerate(reasons)
        ]

    @property
    def subtitle(self) -> str:
        instance, result = self.plan.instance, self.plan.result
        if result.assignment is None:
            return f"{verdict(result)} For one, {result.details['nearest']['violations'][0]}."
        gap = f", {gap_in_words(result)}" if result.gap and gap_in_words(result) else ""
        amount = total(instance, result.costs)
        first = (
            f"{lead(Case('', instance, result))}. " if instance.goal in (COVERAGE, LONGEST) else ""
        )
        return f"{first}{total_name(instance).capitalize()}: {amount}; {result.status}{gap}"

    @property
    def shrink(self) -> float:
        """The length of a unit of x, in units of y. Degrees of longitude shrink to the poles."""
        if not self.ground.geographic:
            return 1.0
        return max(0.05, float(np.cos(np.radians(self.points[:, 1].mean()))))

    @property
    def demand(self) -> Floats:
        """What sizes the markers: the first type."""
        return self.plan.instance.demand[:, 0]

    @property
    def demand_name(self) -> str:
        return demand_units(self.plan.instance)[0] or "demand"


def scenes_of(report: Report, in_degrees: bool = False) -> dict[Case, Scene]:
    """For the plans that have coordinates. A centre keeps its colour from one to the next."""
    scenes: dict[Case, Scene] = {}
    colours: dict[str, int] = {}
    for case in (case for case in report.plans if has_places(case.instance)):
        scene = scene_of(handover_of(case.instance, case.result), in_degrees, colours)
        if (change := report.changes.get(case)) is not None and len(change.opened):
            scene = scene._replace(is_existing=~np.isin(case.sites, change.opened))
        scenes[case] = scene
    return scenes


def scene_of(
    plan: Handover, in_degrees: bool = False, colours: dict[str, int] | None = None
) -> Scene:
    """`colours` has those that centres had in earlier scenes, by id, and gets the new ones."""
    instance, ground = plan.instance, Ground(plan.instance, in_degrees)
    assert instance.points is not None and instance.site_points is not None
    flat = ground.flat
    points, centres = flat(instance.points), flat(plan.centre_points)
    is_point, zones, outlines = np.ones(len(points), bool), np.empty(0, object), np.empty(0, object)
    if (shapes := dataset_of(instance).shapes) is not None:
        is_point, detail = ~is_area(shapes), DETAIL * np.ptp(points, axis=0).max()
        zones = shapely.simplify(shapely.transform(plan.zone_shapes, flat), detail)
        if len(points) <= _MOST_OUTLINES:
            outlines = shapely.transform(shapes[~is_point], flat)
            outlines = shapely.simplify(shapely.boundary(outlines), detail)
    lines = np.flatnonzero((plan.zone >= 0) & is_point)
    lines = lines if len(lines) <= MOST_LINES and not instance.is_network else lines[:0]
    ids, known = list(map(instance.site_id, plan.sites)), {} if colours is None else colours
    touching = shapely.STRtree(zones).query(zones).T if len(zones) else np.empty((0, 2), int)
    colour = zone_colours(centres, touching, np.array([known.get(name, -1) for name in ids], int))
    known.update(dict(zip(ids, colour.tolist(), strict=True)) | known)
    existing = instance.required[plan.sites] | np.isin(plan.sites, instance.current)
    # None is marked, unless others are new.
    existing &= not instance.centres.as_listed.are_free and not existing.all()
    reasons = unserved_reasons(instance, plan.assignment, plan.flows)
    return Scene(
        plan, ground, points, is_point, reasons, centres,
        flat(instance.site_points[plan.closed_sites]), lines,
        zones, outlines, colour, existing,
        network_scene(plan, ground, points, centres) if instance.is_network else None,
    )  # fmt: skip


def rings(shape: shapely.Geometry | None) -> list[list[Floats]]:
    """Per part: its outline, anticlockwise, and then its holes, clockwise."""
    parts = shapely.orient_polygons(shapely.get_parts(shape))
    return [list(map(shapely.get_coordinates, shapely.get_rings(part))) for part in parts]


def strokes(lines: Array) -> list[Floats]:
    return list(map(shapely.get_coordinates, shapely.get_parts(lines)))


def zone_colours(centres: Floats, touching: Ints, earlier: Ints, count: int = len(PALETTE)) -> Ints:
    """Zones that touch get different colours, as do near ones, and all are used about as often.

    Within that, a zone keeps its `earlier` colour, unless that is -1.
    """
    graph = networkx.complete_graph(len(centres) * (len(centres) <= count))
    if len(centres) > count:
        nearest = KDTree(centres).query(centres, k=count - _SPARE_COLOURS + 1)[1]
        graph.add_edges_from((c, other) for c, row in enumerate(nearest.tolist()) for other in row)
        graph.add_edges_from(touching.tolist(), weight=len(centres))
    colour, uses = np.full(len(centres), -1), np.zeros(count)
    for zone in sorted(graph, key=lambda zone: (earlier[zone] < 0, -len(graph[zone]))):
        weights = [edge.get("weight", 1) for edge in graph[zone].values()]
        clashes = np.bincount(colour[list(graph[zone])] + 1, weights, count + 1)[1:]
        colour[zone] = np.lexsort((uses, np.arange(count) != earlier[zone], clashes))[0]
        uses[colour[zone]] += 1
    return colour
