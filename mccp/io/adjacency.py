"""Who neighbours whom, from a table of pairs or from polygons, and which unit a site stands in."""

from typing import Any

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.places import Places
from mccp.io.plans import rows_by_name
from mccp.io.sources import load_sound_table
from mccp.problem.arrays import Ints
from mccp.problem.distances import to_sphere
from mccp.problem.errors import InputError
from mccp.problem.wording import Caution, counted, listed

# A site's id is suspect if this many units, and this share of all, are nearer to it than its own.
_NEARER_UNITS, _NEARER_SHARE = 10, 0.1


def read_pairs(source: Any, ids: list[str], notes: list[str]) -> Ints:
    """The columns `from` and `to`, or else the two that hold the most ids."""
    choices = Choices({})
    table = load_sound_table(source, choices.hints("pairs"), None, None)
    if (rows_by_name(table.header[:2], ids) >= 0).all():
        table = table.with_header_as_row()
    rows = [rows_by_name(table.texts(k), ids) for k in range(min(len(table.header), 50))]
    ends = [Columns(table, choices).find(role) for role in ("from", "to")]
    if None in ends:  # a column of row numbers is no end, though it may look like ids
        named = [k for k in range(len(rows)) if table.header[k]]
        ends = list(sorted(named, key=lambda k: -(rows[k] >= 0).sum())[:2])
    pairs = np.column_stack([rows[k] for k in ends if k is not None] or [np.empty(0, np.int64)])
    if pairs.shape[1] < 2 or not (known := (pairs >= 0).all(axis=1)).any():
        raise InputError(
            f"{table.source}: needs two columns, from and to, that hold the ids of the clients "
            f"({listed(ids, 3)})."
        )
    if not known.all():
        lines = listed(str(table.lines[row]) for row in np.flatnonzero(~known))
        notes.append(
            Caution(
                f"{table.source}: {counted(int((~known).sum()), 'pair')} with an id that no client "
                f"has, left out: {table.unit} {lines}."
            )
        )
    return pairs[known]


def pairs_of_polygons(clients: Places, notes: list[str]) -> Ints:
    from mccp.io.touching import joined_islands, touching
    from mccp.problem.triangulation import in_a_plane

    assert clients.shapes is not None and clients.points is not None
    pairs, plane = touching(clients.shapes), in_a_plane(clients.points, clients.geographic)
    if len(bridges := joined_islands(clients.shapes, plane, pairs)):
        names = listed((f"{clients.ids[a]} to {clients.ids[b]}" for a, b in bridges), 20)
        notes.append(
            f"Islands were joined to their nearest unit: {names}. --adjacency sets the neighbours."
        )
    return np.vstack([pairs, bridges])


def site_units(clients: Places, sites: Places, notes: list[str]) -> Ints:
    """The unit with the site's id, else the one that it lies in or nearest to; -1 if unknown."""
    if sites is clients:
        return np.arange(len(clients.ids))
    by_place = _by_place(clients, sites)
    if None in (clients.columns.find("id"), sites.columns.find("id")):  # row numbers mean nothing
        return by_place
    row = {name: i for i, name in enumerate(clients.ids)}
    by_id = np.array([row.get(name, -1) for name in sites.ids])
    if doubtful := _far_from_their_unit(clients, sites, by_id, by_place):
        notes.append(
            Caution(
                f"The sites {listed(doubtful)} belong to the clients with their ids, but lie far "
                "from them. If the ids are unrelated, say --column site_id=none."
            )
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
