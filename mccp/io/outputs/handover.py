"""The tables and shapes that every output of a plan is made from, each computed once."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import axis_columns, centre_points, own_frame, unused_name
from mccp.io.outputs.measures import centre_labels
from mccp.io.outputs.network_frames import listed_flows
from mccp.io.outputs.own_files import network_parts
from mccp.problem import systems
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import open_sites, served_distance, zones_of


class Handover:
    def __init__(self, instance: Instance, result: Result) -> None:
        self.instance, self.result = instance, result
        self.assignment = assignment = result._shown(nearest=True)
        _, self.flows, self.inbound = result.quantities
        self.sites = open_sites(instance, assignment, self.flows)
        self.distance = served_distance(instance, assignment)
        self.zone = zones_of(assignment, self.sites)
        candidates = np.arange(instance.n_sites if instance.centres.are_sites else 0)
        self.closed_sites: Ints = np.setdiff1d(candidates, self.sites)

    @cached_property
    def clients(self) -> pd.DataFrame:
        return self.result.clients_frame(self.instance, nearest=True)

    @cached_property
    def network_tables(self) -> dict[str, pd.DataFrame]:
        """By the names of `network_parts`."""
        instance, result = self.instance, self.result
        makers = {
            "flows": lambda: result.flows_frame(instance, nearest=True),
            "inbound": lambda: result.inbound_frame(instance),
            "plants": lambda: result.plants_frame(instance),
        }
        return {name: makers[name]() for name in network_parts(instance)}

    def network_layers(self) -> Iterator[tuple[str, pd.DataFrame, Array | None]]:
        """Those tables, each with its lines or points if the places are known."""
        import shapely

        instance, plants, shapes = self.instance, self.instance.plants.points, {}
        assert instance.points is not None and instance.site_points is not None
        if instance.is_network:
            client, site, _ = listed_flows(self.assignment, self.flows)
            shapes["flows"] = self.lines(instance.site_points[site], instance.points[client])
        if plants is not None and self.inbound is not None:
            plant, site, *_ = self.inbound.used()
            shapes["inbound"] = self.lines(plants[plant], instance.site_points[site])
            shapes["plants"] = shapely.points(plants[:, :2])
        return ((name, frame, shapes.get(name)) for name, frame in self.network_tables.items())

    def lines(self, starts: Floats, ends: Floats) -> Array:
        import shapely

        starts, ends = starts[:, :2], ends[:, :2].copy()
        if self.instance.geometry.in_degrees:  # the short way, also across the date line
            ends[:, 0] -= 360 * np.round((ends[:, 0] - starts[:, 0]) / 360)
        return np.asarray(shapely.linestrings(np.stack([starts, ends], axis=1)))

    @cached_property
    def system(self) -> Any:
        """None for a plane of unknown place."""
        return systems.on_earth(self.instance.crs, self.instance.geometry.in_degrees)

    @cached_property
    def centre_points(self) -> Floats:
        points = centre_points(self.instance, self.assignment, self.flows)
        assert points is not None
        return points

    @cached_property
    def own_columns(self) -> dict[str, Any]:
        """What the user's table says of the centres, beyond the numbers that the problem uses."""
        from mccp.io.shapes import holds_geometry

        table = dataset_of(self.instance).site_table
        if table is None:
            return {}
        frame, columns = own_frame(table.with_rows(self.sites.tolist())), {}
        for k, name in enumerate(frame.columns):
            is_place = table.header[k].startswith("geometry ") or holds_geometry(table.columns[k])
            if k not in table.parsed and not is_place:
                columns[name] = frame[name]
        return columns

    @cached_property
    def centres(self) -> pd.DataFrame:
        """Our columns, and then the user's own."""
        frame = self.result.centres_frame(self.instance, nearest=True)
        own: dict[str, Any] = {}
        for name, values in self.own_columns.items():
            own[unused_name(name, [*frame.columns, *own])] = values
        return pd.concat([frame, pd.DataFrame(own)], axis=1)

    @cached_property
    def centres_for_reading(self) -> pd.DataFrame:
        """The same, with the user's columns beside the id."""
        names = list(self.centres.columns)
        ours = len(names) - len(self.own_columns)
        return self.centres[names[:1] + names[ours:] + names[1:ours]]

    @cached_property
    def centre_labels(self) -> list[str]:
        return centre_labels(self.instance, self.sites)

    @cached_property
    def unopened(self) -> pd.DataFrame:
        instance, rows = self.instance, self.closed_sites
        if (table := dataset_of(instance).site_table) is not None and len(rows):
            return own_frame(table).iloc[rows].reset_index(drop=True)
        points = None if instance.site_points is None else instance.site_points[rows]
        ids = [instance.site_id(j) for j in rows.tolist()]
        return pd.DataFrame({"id": ids, **axis_columns(instance, points)})

    @cached_property
    def skipped(self) -> pd.DataFrame:
        """The rows that were left out, with the cause and their cells as they came."""
        rows = dataset_of(self.instance).skipped
        columns: dict[str, list[Any]] = {
            "file": [PurePath(row.source).name for row in rows],
            "line": [row.line for row in rows],
            "cause": [row.cause for row in rows],
        }
        for name in dict.fromkeys(name for row in rows for name in row.cells):
            columns[unused_name(name or "column", columns)] = [row.cells.get(name) for row in rows]
        return pd.DataFrame(columns)

    @cached_property
    def client_shapes(self) -> Array:
        import shapely

        shapes, points = dataset_of(self.instance).shapes, self.instance.points
        assert points is not None
        return shapely.points(points[:, :2]) if shapes is None else shapes

    @cached_property
    def zone_shapes(self) -> Array:
        """Per centre: its clients' polygons as one, or the land that is nearest to its points."""
        from mccp.io.outputs.zones import dissolved, nearest_areas

        instance, count = self.instance, len(self.sites)
        if (shapes := dataset_of(instance).shapes) is not None:
            return dissolved(shapes, self.zone, count)
        assert instance.points is not None
        return nearest_areas(instance.points[:, :2], self.zone, count, instance.geometry.in_degrees)


@lru_cache(maxsize=1)
def handover_of(instance: Instance, result: Result) -> Handover:
    """The plan's tables and shapes, kept because one command may write several formats."""
    return Handover(instance, result)
