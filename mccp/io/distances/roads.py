"""Shortest paths from clients to sites on a road network, one-way streets included."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mccp.io.columns import Choices, Columns
from mccp.io.distances.networks import Network
from mccp.io.distances.snapping import SharedSpace, shared_space
from mccp.io.joining import End, Noun, Reference, best_join, described, joins_of
from mccp.io.keys import Key, Keys
from mccp.io.once import once
from mccp.io.places import Places
from mccp.io.readout import Readout
from mccp.io.table import Table, words_of
from mccp.io.units import TIMES
from mccp.problem import limits
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.distances import Distances, MatrixDistances
from mccp.problem.mentions import mention_column
from mccp.problem.wording import listed

_CELLS_AT_ONCE = 5_000_000
# A row beside a road is at most half that road from a node. So it is far from the network if it
# is farther than two typical roads, and than half of all but the longest few.
_FAR_ROADS, _LONG_ROAD = 2.0, 0.95
# From the coordinates' unit to that of the roads' lengths: the same, or metres, kilometres, miles
# and feet into each other. The straightest roads are this near to one of them.
_CONVERSIONS = (
    1.0,
    1e3,
    1e-3,
    1 / 1.609344,
    1 / 1609.344,
    1 / 0.3048,
    0.3048,
    1e3 / 0.3048,
    1 / 5280,
)
_STRAIGHTEST, _DETOURS = 0.1, (0.95, 1.5)
_ROUNDING = 1e-6  # what a conversion between coordinate systems leaves of no way at all
_NO_LENGTHS = frozenset(("time", "duration", "cost"))


def road_distances(network: Network, clients: Places, sites: Places, readout: Readout) -> Distances:
    """The shortest paths, with the straight ways to and from the roads where the units allow."""
    limits.MATRIX_CELLS.enforce(len(clients.ids) * len(sites.ids), "the road distances")
    notes = readout.notes
    notes += network.notes
    forwards = _adjacency(network, notes)
    backwards, same = forwards.T.tocsr(), sites is clients
    origins, goals = _Stops.of(clients, "clients", network), _Stops.of(sites, "sites", network)
    readout.joined(network.source, "; ".join([network.layout, origins.how, goals.how][: 3 - same]))
    if (core := _core(forwards, origins.node if same else None)) is not None:
        # A dead end of one-way streets, or a scrap of road, must not cut a row off.
        goals.keep_to(_reached(forwards, core if same else np.append(core, origins.node)), same)
    if core is not None or not same:
        origins.keep_to(_reached(backwards, core if same else goals.node), same)
    ends = origins.node.tobytes(), goals.node.tobytes()
    matrix = once(lambda: _routes(backwards, origins.node, goals.node), "routes", network, *ends)
    matrix = matrix + origins.ways_to_roads(notes)[:, None]
    matrix += goals.ways_to_roads([] if same else notes)
    if same:
        np.fill_diagonal(matrix, 0)
    return MatrixDistances(matrix)


def routes_to(
    network: Network, clients: Places, sites: Places, name: str, place: tuple[float, ...]
) -> Floats:
    """Return each client's distance to one more site, which is in the system of the `sites`."""
    columns = Columns(Table("the new site", ["id"], [[name]], [1]), Choices({}), of_sites=True)
    site = sites._replace(columns=columns, keys=Keys.of_table(columns), points=np.array([place]))
    found = road_distances(network, clients, site, Readout())
    return found.between(np.arange(found.shape[0]), np.array(0))


def _routes(backwards: sparse.csr_array, origins: Ints, goals: Ints) -> Floats:
    matrix = np.empty((len(origins), len(goals)))
    step = max(1, _CELLS_AT_ONCE // backwards.shape[0])
    for first in range(0, len(goals), step):
        reached = csgraph.dijkstra(backwards, indices=goals[first : first + step])
        matrix[:, first : first + step] = reached[:, origins].T
    return matrix


def _adjacency(network: Network, notes: list[str]) -> sparse.csr_array:
    two_way, count = network.two_way, len(network.nodes)
    tail = np.append(network.tail, network.head[two_way])
    head = np.append(network.head, network.tail[two_way])
    length = np.append(network.length, network.length[two_way])
    # A sparse matrix would add parallel roads up, so only the shortest of each pair goes in.
    order = np.argsort(length, kind="stable")
    _, first, pair = np.unique((tail * count + head)[order], return_index=True, return_inverse=True)
    longer = order[(length[order] > length[order[first]][pair]) & (tail != head)[order]]
    if len(longer):
        names = list(network.nodes)
        twice = dict.fromkeys(
            tuple(sorted(ends)) for ends in zip(tail[longer], head[longer], strict=True)
        )
        notes.append(
            f"{network.source}: of repeated roads, the shortest counts: "
            f"{listed((f'{names[a]} to {names[b]}' for a, b in twice), 3)}."
        )
    order = order[first]
    ends = tail[order].astype(np.int32), head[order].astype(np.int32)
    return sparse.csr_array((length[order], ends), shape=(count, count))


def _core(graph: sparse.csr_array, stops: Ints | None) -> Ints | None:
    """The largest part in which all nodes reach each other, and those that hold several `stops`."""
    _, part = csgraph.connected_components(graph, connection="strong")
    sizes = np.bincount(part)
    chosen = sizes == sizes.max()
    if stops is not None:
        chosen |= (sizes > 1) & (np.bincount(part[stops], minlength=len(sizes)) > 1)
    return np.flatnonzero(chosen[part]) if sizes.max() > 1 else None


def _reached(graph: sparse.csr_array, starts: Ints | None) -> Flags:
    return np.isfinite(csgraph.dijkstra(graph, indices=starts, min_only=True))


@dataclass
class _Stops:
    """Where the rows of one table join the network."""

    places: Places
    node: Ints
    how: str
    space: SharedSpace | None = None  # None if the table names its nodes
    apart: Floats | None = None
    moved: Flags | None = None  # not at the nearest node
    far: float = np.inf
    length_per_unit: float | None = None  # of straight line; None if the roads have times or costs

    @staticmethod
    def of(places: Places, noun: Noun, network: Network) -> "_Stops":
        """By the column `node`, else the nearest node, else by joining the rows to the nodes."""
        table, column = places.columns.table, places.columns.find("node")
        if column is None and places.points is not None and network.positions:
            space = shared_space(network, places)
            node, apart = space.nearest(places.points)
            straight = np.linalg.norm(space.nodes[network.tail] - space.nodes[network.head], axis=1)
            stops = _Stops(
                places,
                node,
                f"{noun} at their nearest node",
                space,
                apart,
                np.zeros(len(node), dtype=bool),
            )
            if (real := straight > 0).any():
                typical, long = np.quantile(straight[real], [0.5, _LONG_ROAD])
                stops.far = max(_FAR_ROADS * typical, long / 2)
                stops.length_per_unit = _conversion(network, network.length[real] / straight[real])
            stops.how += ", with the way to it" if stops.length_per_unit else ""
            return stops
        if column is None:
            nodes = Reference(list(network.nodes), label="its nodes")
            joins = [j for j in joins_of(End(noun, places.keys, [nodes])) if j[0].is_complete]
            if join := best_join(joins, network.source):
                rows = join[0].rows
                known = np.flatnonzero(rows >= 0)
                node = np.empty(len(places.ids), np.int64)
                node[rows[known[::-1]]] = known[::-1]
                return _Stops(places, node, described(join))
        names = places.ids if column is None else table.texts(places.columns.use("node", column))
        node = Key(list(network.nodes)).rows(names)
        advice = f"see {mention_column(places.columns.option('node'))}"
        table.refuse(
            np.flatnonzero(node < 0).tolist(),
            "no such node",
            lambda row: f"the road network has no node '{names[row]}'; {advice}",
        )
        return _Stops(places, node, f"{noun} at the nodes that they name")

    def keep_to(self, allowed: Flags, only_nearby: bool) -> None:
        """Move rows to allowed nodes. One that can be its own centre may stay on its island."""
        if self.space is None or self.places.points is None or allowed[self.node].all():
            return
        node, apart = self.space.nearest(self.places.points, allowed)
        self.moved = ~allowed[self.node] & (apart <= (self.far if only_nearby else np.inf))
        assert self.apart is not None
        self.node[self.moved], self.apart[self.moved] = node[self.moved], apart[self.moved]

    def ways_to_roads(self, notes: list[str]) -> Floats:
        """In the roads' unit. Where that cannot be known, a row must lie beside a road."""
        if self.space is None or self.apart is None or self.moved is None:
            return np.zeros(len(self.node))
        table, apart, unit = self.places.columns.table, self.apart, self.space.unit
        if self.length_per_unit is None:
            table.refuse(
                np.flatnonzero(apart > self.far).tolist(),
                "far from the roads",
                lambda row: (
                    f"it lies {apart[row]:.4g}{unit} from the nearest road, and the roads' unit "
                    "does not tell what that way costs; move it, or give it a column 'node'"
                ),
            )
        if self.moved.any():
            names = (
                f"{self.places.ids[k]} ({apart[k]:.4g}{unit})"
                for k in np.flatnonzero(self.moved).tolist()
            )
            notes.append(
                f"{table.source}: no route serves the nearest node of {listed(names, 10)}, so the "
                "nearest node with a route is used."
            )
        is_at_node = apart < _ROUNDING * min(self.far, 1.0)
        return np.where(is_at_node, 0.0, apart) * (self.length_per_unit or 0.0)


def _conversion(network: Network, ratios: Floats) -> float | None:
    """A unit of straight line in the roads' unit. `ratios` compare the two for each road."""
    if network.unit in TIMES or (network.unit is None and words_of(network.measure) & _NO_LENGTHS):
        return None
    ratio = float(np.quantile(ratios, _STRAIGHTEST))
    fitting = (each for each in _CONVERSIONS if _DETOURS[0] <= ratio / each <= _DETOURS[1])
    # Lengths in a known unit that fit no conversion lie on a stretched map.
    return next(fitting, ratio if network.unit else None)
