"""Shortest paths from clients to sites on a road network, one-way streets included."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mccp.io.distances.networks import Network
from mccp.io.distances.snapping import SharedSpace, shared_space
from mccp.io.joining import End, Noun, Reference, best_join, described, joins_of
from mccp.io.keys import Key
from mccp.io.once import once
from mccp.io.places import Places
from mccp.io.readout import Readout
from mccp.problem import limits
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.distances import Distances, MatrixDistances
from mccp.problem.wording import listed

_CELLS_AT_ONCE = 5_000_000
# A row beside a road is at most half that road from a node. So it is far from the network if it
# is farther than two typical roads, and than half of all but the longest few.
_FAR_ROADS, _LONG_ROAD = 2.0, 0.95


def road_distances(
    network: Network, clients: Places, sites: Places, max_distance: float | None, readout: Readout
) -> Distances:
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
    if same:
        np.fill_diagonal(matrix, 0)
    origins.describe(notes, max_distance, matrix.min(axis=1))
    if not same:
        goals.describe(notes, max_distance, matrix.min(axis=0))
    return MatrixDistances(matrix)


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
    length_per_unit: float = 1.0  # what the roads' lengths count for a unit of straight line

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
                stops.length_per_unit = float(np.median(network.length[real] / straight[real]))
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
        advice = f"see --column {places.columns.option('node')}=NAME"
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

    def describe(self, notes: list[str], max_distance: float | None, shortest: Floats) -> None:
        """`shortest` is each row's shortest route to the other table."""
        if self.space is None or self.apart is None or self.moved is None:
            return
        source, apart, unit = self.places.columns.table.source, self.apart, self.space.unit

        def named(rows: Flags) -> str:
            order = np.flatnonzero(rows)[np.argsort(-apart[rows], kind="stable")]
            return listed((f"{self.places.ids[k]} ({apart[k]:.4g}{unit})" for k in order), 10)

        notes.append(
            f"{source}: rows start at their nearest node, at most {apart.max():.3g}{unit} away."
        )
        if self.moved.any():
            notes.append(
                f"{source}: no route serves the nearest node of {named(self.moved)}, so the "
                "nearest node with a route is used."
            )
        if (far := apart > self.far).any():
            notes.append(
                f"{source}: these rows lie far from the road network, and the way to it is not "
                f"counted: {named(far)}."
            )
        if max_distance is not None:
            beyond = shortest + apart * self.length_per_unit > max_distance
            if (doubtful := (far | beyond) & (shortest <= max_distance)).any():
                notes.append(
                    f"{source}: --max-distance counts only the roads. With the way to the "
                    f"network, these rows may be farther than {max_distance:g}: {named(doubtful)}."
                )
