"""An instance as plain tables that `read` turns back into it, with nothing that is not used."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from mccp.io.columns import NO_COLUMN
from mccp.io.dataset import dataset_of
from mccp.io.keys import Keys
from mccp.io.outputs.delimited import csv_bytes
from mccp.io.outputs.frames import axis_columns, own_frame, unused_name
from mccp.io.outputs.shown import shown_columns
from mccp.problem.arrays import Array, Flags, Ints
from mccp.problem.distances import MatrixDistances, SparseDistances
from mccp.problem.instance import Instance

# The columns with these roles are written from the instance, or are no longer needed.
_REWRITTEN = re.compile(r"x\d*|y|z|lon|lat|position|geometry|key|node|current|pinned")
_OTHER_FILES = "sites", "distances", "adjacency", "links"
_MOST_LISTED_PAIRS = 2_000_000  # a larger matrix is saved as an array


class PlainTables:
    def __init__(
        self, instance: Instance, files: dict[str, tuple[str, bytes]] | None = None
    ) -> None:
        self._instance = instance
        self.files = files or {}  # by role: the name and the content
        self.roles: dict[str, str] = {}  # for the option `columns`
        self._dataset = dataset_of(instance)
        self._clients = np.array(self._dataset.readout.keys_of("clients").ids, object)

    def add_places(self, stem: str, current: Ints, pinned: Flags) -> None:
        """Add the clients, with this plan as today's, and the sites if they have their own."""
        instance, shapes = self._instance, self._dataset.shapes
        clients, sites = map(self._dataset.readout.keys_of, ("clients", "sites"))
        columns: dict[str, Any] = axis_columns(instance, instance.points)
        if shapes is not None and _stands_at_its_shapes(clients):
            columns = {"geometry": shapely.to_wkt(shapes, rounding_precision=-1)}
        if (current >= 0).any():
            columns["current"] = [instance.site_id(j) if j >= 0 else "" for j in current.tolist()]
        if pinned.any():
            columns["pinned"] = np.where(pinned, "yes", "")
        name = f"{unused_name(stem or 'clients', _OTHER_FILES)}.csv"
        self.files["clients"] = name, self._table(clients, columns)
        if sites is not clients:
            places = axis_columns(instance, instance.site_points)
            self.files["sites"] = "sites.csv", self._table(sites, places)

    def _table(self, keys: Keys, added: dict[str, Any]) -> bytes:
        columns = keys.columns
        assert columns is not None
        rewritten = {k for role, k in columns.roles.items() if _REWRITTEN.fullmatch(role)}
        needed = {role: k for role, k in columns.roles.items() if not _REWRITTEN.fullmatch(role)}
        passed_over = {*rewritten, keys.own.column} - set(needed.values())
        kept = [k for k in shown_columns(keys) if k not in passed_over]
        frame = own_frame(columns.table.with_columns(kept)) if kept else pd.DataFrame()
        headers = {role: frame.columns[kept.index(k)] for role, k in needed.items()}
        is_numbered = keys.own.first_row is not None and keys.kept is None
        own = {"row" if is_numbered else "id": keys.ids, **added}
        for place, (role, values) in enumerate(own.items()):
            headers[role] = unused_name(role, frame.columns)
            frame.insert(place, headers[role], values)
        if is_numbered:  # the column only keeps a table without any other from being empty
            del headers["row"]
            headers["id"] = NO_COLUMN
        for role, header in headers.items():
            if header != role or role in ("current", "location", "price", "weight", "geometry"):
                self.roles[columns.option(role)] = header
        return csv_bytes(frame)

    def add_distances(self) -> None:
        """Add those that came from a table or from roads."""
        source, unit = self._instance.distances, self._dataset.distance_unit
        if isinstance(source, SparseDistances):
            client, site = np.divmod(source.keys[:-1], source.shape[1])
        elif not isinstance(source, MatrixDistances):
            return
        elif source.matrix.size > _MOST_LISTED_PAIRS:
            np.save(buffer := io.BytesIO(), source.matrix)
            self.files["distances"] = "distances.npy", buffer.getvalue()
            return
        else:
            client, site = np.nonzero(np.isfinite(source.matrix))
        sites = np.array(self._dataset.readout.keys_of("sites").ids, object)
        header = f"distance ({unit})" if unit else "distance"
        pairs = {"client": self._clients[client], "site": sites[site]}
        frame = pd.DataFrame(pairs | {header: source.between(client, site)})
        self.files["distances"] = "distances.csv", csv_bytes(frame)
        self.roles |= {"from": "client", "to": "site"}

    def add_pairs(self) -> None:
        """Add the neighbours and the links."""
        instance = self._instance
        if instance.contiguous and instance.adjacency.nnz:
            self._add_pairs("adjacency", *sparse.triu(instance.adjacency).nonzero())
        if links := instance.statement.arguments["links"]:
            first, second, kinds = zip(*links, strict=True)
            self._add_pairs("links", np.array(first), np.array(second), kind=kinds)

    def _add_pairs(self, role: str, first: Array, second: Array, **more: Sequence[str]) -> None:
        frame = pd.DataFrame({"from": self._clients[first], "to": self._clients[second], **more})
        self.files[role] = f"{role}.csv", csv_bytes(frame)


def _stands_at_its_shapes(keys: Keys) -> bool:
    """Whether the clients' positions come from their polygons, and not from other columns."""
    assert keys.columns is not None
    roles, header = keys.columns.roles, keys.columns.table.header
    return "geometry" in roles or any(header[k].startswith("geometry ") for k in roles.values())
