"""Who neighbours whom, from a table, a graph or polygons, and which unit a site stands in."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.joining import (
    End,
    Join,
    Reference,
    best_join,
    described,
    joins_of,
    pair_ends,
    references_of,
)
from mccp.io.keys import Keys, Trust, counts_up
from mccp.io.places import Places
from mccp.io.readout import Readout
from mccp.io.sources import is_table, load_sound_table
from mccp.io.sources.weights import Neighbours, read_weights
from mccp.io.table import Table, as_text
from mccp.problem.arrays import Ints
from mccp.problem.distances import to_sphere
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.graphs import as_networkx, neighbour_lists
from mccp.problem.mentions import mention, mention_column
from mccp.problem.wording import Caution, counted, listed

# A site's id is suspect if this many units, and this share of all, are nearer to it than its own.
_NEARER_UNITS, _NEARER_SHARE = 10, 0.1


class _Found(NamedTuple):
    pairs: Ints
    fault: str = ""  # which ids no client has
    looks_mistyped: bool = False  # else the file is for a larger region


def read_neighbours(given: Any, clients: Keys, choices: Choices, readout: Readout) -> Any:
    """Pairs of rows from a file, a frame or a graph. Arrays are passed on as they are.

    `given` has the arguments of `read`.
    """
    if (found := _read(given.adjacency, clients, choices, readout)) is None:
        return given.adjacency
    if found.fault:
        leaves_one_alone = len(np.unique(found.pairs)) < len(clients.ids)
        if (found.looks_mistyped or leaves_one_alone) and not given.skip_bad_rows:
            raise TwoReadings(
                f"{found.fault}. Mend that, or leave those out with "
                f"{mention('skip_bad_rows', True)}.",
                skip_bad_rows=True,
            )
        readout.notes.append(Caution(f"{found.fault}. Those are left out."))
    return found.pairs


def _read(given: Any, clients: Keys, choices: Choices, readout: Readout) -> _Found | None:
    if (lists := neighbour_lists(given)) is not None:
        return _from_graph(as_networkx(given), lists, clients, readout)
    if not is_table(given):
        return None
    if not hasattr(given, "columns") and (found := read_weights(Path(given))) is not None:
        nodes = Reference(found.nodes, found.id_field, "its list", with_rows=not found.id_field)
        return _by_nodes([nodes], found.pairs, str(given), clients, readout)
    table = load_sound_table(given, Choices({}).hints("pairs"), None, None)
    readout.notes += table.notes
    if table.neighbours is not None:
        names = references_of(Columns(table, Choices({})))
        names = [each for each in names if len(each.distinct) == len(table.lines)]
        return _by_nodes(names, table.neighbours, table.source, clients, readout)
    return _from_table(table, clients, choices, readout)


def _from_graph(graph: Any, lists: Any, clients: Keys, readout: Readout) -> _Found:
    """libpysal names its nodes by the frame's index. Its older class W may count rows instead."""
    found = Neighbours.of_lists(lists)
    index_trust = Trust.LIKELY if hasattr(graph, "adj") else Trust.USUAL
    if hasattr(graph, "id_order") and counts_up(list(map(as_text, graph.id_order))):
        index_trust = Trust.CONTENT
    nodes = Reference(found.nodes, label="its nodes", with_rows=True, index_trust=index_trust)
    return _by_nodes([nodes], found.pairs, "the graph of neighbours", clients, readout)


def _by_nodes(
    names: list[Reference], pairs: Ints, source: str, clients: Keys, readout: Readout
) -> _Found:
    """`pairs` are places in each list of `names`."""

    def rows(join: Join) -> list[Ints]:
        return [_undirected(join[0].rows[pairs])]

    # Part of the row numbers is no evidence that the nodes are rows.
    joins = joins_of(End("clients", clients, names))
    joins = [(m,) for (m,) in joins if m.key.first_row is None or m.fit == 1 or m.key is clients.own
             or (m.key.first_row == 1 and not clients.has_ids)]  # fmt: skip
    if (join := best_join(joins, source, rows)) is None:
        raise InputError(
            f"{source}: has the nodes {listed(names[0].distinct if names else [])}, which are no "
            f"clients' ids ({listed(clients.ids, 3)}). Choose the ids with "
            f"{mention_column('id')}, or name its nodes by all the rows from 0 to "
            f"{len(clients.ids) - 1}."
        )
    readout.joined(source, described(join))
    if strangers := [name for name, row in join[0].found.items() if row < 0]:
        return _Found(rows(join)[0], f"{source}: no client has the ids {listed(strangers)}")
    return _Found(rows(join)[0])


def _undirected(pairs: Ints) -> Ints:
    pairs = pairs[(pairs >= 0).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]
    return np.unique(np.sort(pairs), axis=0)


def _from_table(table: Table, clients: Keys, choices: Choices, readout: Readout) -> _Found:
    if table.headless or (clients.own.rows(table.header[:2]) >= 0).all():
        table = table.with_header_as_row()
    columns = pair_columns(table, choices)
    weight = columns.named("weight") if columns.has("weight") else None
    rows = joined_pairs(columns, weight, clients, readout, "neighbours")
    if (known := (rows >= 0).all(axis=1)).all():
        return _Found(rows)
    lines = listed(str(table.lines[row]) for row in np.flatnonzero(~known))
    pairs = counted(int((~known).sum()), "pair")
    fault = f"{table.source}: {pairs} with an id that no client has: {table.unit} {lines}"
    # The units beyond the clients would be each other's neighbours too.
    return _Found(rows[known], fault, looks_mistyped=not (rows < 0).all(axis=1).any())


def pair_columns(table: Table, choices: Choices) -> Columns:
    """The roles "from" and "to" may be meant for a table of distances."""
    own = {role: name for role, name in choices.chosen.items() if name in table.header}
    return Columns(table, Choices(own))


def joined_pairs(
    columns: Columns, value: int | None, clients: Keys, readout: Readout, what: str
) -> Ints:
    """The two clients of each row, negative if unknown. The column `value` names neither."""
    table, end = columns.table, End("clients", clients, ())

    def rows(join: Join) -> Ints:
        return np.column_stack([match.rows for match in join])

    joins = joins_of(*pair_ends(columns, end, end, value))
    if (join := best_join(joins, table.source, lambda join: [_undirected(rows(join))])) is None:
        raise InputError(
            f"{table.source}: needs two columns, from and to, that hold the ids of the clients "
            f"({listed(clients.ids, 3)}); see {mention_column('id')}."
        )
    first, second = join
    readout.joined(
        table.source, f"{what} in {first.reference} and {second.reference}, by {first.key.label}"
    )
    clients.adopt(first.key)
    return rows(join)


def pairs_of_polygons(clients: Places, notes: list[str]) -> Ints:
    from mccp.io.touching import joined_islands, touching
    from mccp.problem.triangulation import in_a_plane

    assert clients.shapes is not None and clients.points is not None
    pairs, plane = touching(clients.shapes), in_a_plane(clients.points, clients.geographic)
    if len(bridges := joined_islands(clients.shapes, plane, pairs)):
        names = listed((f"{clients.ids[a]} to {clients.ids[b]}" for a, b in bridges), 20)
        notes.append(
            f"Islands were joined to their nearest unit: {names}. {mention('adjacency')} sets the "
            "neighbours."
        )
    return np.vstack([pairs, bridges])


def site_units(clients: Places, sites: Places) -> Ints:
    """The unit with the site's id, else the one that it lies in or nearest to; -1 if unknown."""
    if sites is clients:
        return np.arange(len(clients.ids))
    by_place = _by_place(clients, sites)
    if None in (clients.columns.find("id"), sites.columns.find("id")):  # row numbers mean nothing
        return by_place
    row = {name: i for i, name in enumerate(clients.ids)}
    by_id = np.array([row.get(name, -1) for name in sites.ids])
    is_asked = sites.columns.is_chosen("id")
    if not is_asked and (doubtful := _far_from_their_unit(clients, sites, by_id, by_place)):
        header = sites.keys.own.header
        raise TwoReadings(
            f"The sites {listed(doubtful)} have the ids of clients, but lie far from them. Say "
            f"{mention_column('site_id', header)} if each stands in the client with its id, or "
            f"{mention_column('site_id', 'none')} if the ids are unrelated.",
            columns={"site_id": header},
        )
    return np.where(by_id >= 0, by_id, by_place)


def _by_place(clients: Places, sites: Places) -> Ints:
    if clients.points is None or sites.points is None:
        return np.full(len(sites.ids), -1)
    if clients.shapes is not None:
        import shapely

        tree = shapely.STRtree(clients.shapes)
        return np.asarray(
            tree.query_nearest(shapely.points(sites.points[:, :2]), all_matches=False)[1]
        )
    from scipy.spatial import KDTree

    here, there = (
        to_sphere(p) if clients.geographic else p for p in (clients.points, sites.points)
    )
    if here.shape[1] != there.shape[1]:  # the instance refuses that
        return np.full(len(sites.ids), -1)
    return np.asarray(KDTree(here).query(there)[1])


def _far_from_their_unit(clients: Places, sites: Places, by_id: Ints, by_place: Ints) -> list[str]:
    far, enough = [], max(_NEARER_UNITS, _NEARER_SHARE * len(clients.ids))
    for j in np.flatnonzero((by_id >= 0) & (by_place >= 0) & (by_id != by_place))[:100]:
        assert clients.points is not None and sites.points is not None
        apart = np.linalg.norm(clients.points[:, :2] - sites.points[j, :2], axis=1)
        if (apart < apart[by_id[j]]).sum() > enough:
            far.append(sites.ids[j])
    return far
