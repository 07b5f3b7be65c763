"""Write a plan as GeoJSON: one collection, in which the first property is a feature's role."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from mccp.io.atomic import replacing
from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import plain_value, unused_name
from mccp.io.outputs.handover import Handover
from mccp.io.shapes import cut_at_antimeridian
from mccp.problem import systems
from mccp.problem.arrays import Array, Floats

_FEATURES_AT_ONCE = 1000  # a feature takes over a kilobyte while it is Python objects


def write_geojson(path: Path, plan: Handover) -> None:
    head: dict[str, object] = {"type": "FeatureCollection"}
    if plan.system is None:  # or the plane would be taken for degrees
        head["crs"] = {"type": "name", "properties": {"name": systems.UNDEFINED}}
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(json.dumps(head)[:-1] + ', "features": [')
        separator = ""
        for role, frame, shapes in _layers(plan):
            shapes = shapely.orient_polygons(_in_wgs84(plan, shapes))
            for start in range(0, len(frame), _FEATURES_AT_ONCE):
                rows = slice(start, start + _FEATURES_AT_ONCE)
                file.write(separator + ", ".join(_features(frame.iloc[rows], shapes[rows], role)))
                separator = ", "
        file.write("]}")


def _layers(plan: Handover) -> Iterator[tuple[str, pd.DataFrame, Array]]:
    yield "client", plan.clients, plan.client_shapes
    yield "centre", plan.centres, shapely.points(plan.centre_points[:, :2])
    if dataset_of(plan.instance).shapes is not None:
        yield "zone", plan.centres, plan.zone_shapes
    for name, frame, shapes in plan.network_layers():
        yield name.removesuffix("s"), frame, np.full(len(frame), None) if shapes is None else shapes
    if dataset_of(plan.instance).skipped:
        yield "skipped", plan.skipped, np.full(len(plan.skipped), None)


def _in_wgs84(plan: Handover, shapes: Array) -> Array:
    """As RFC 7946 wants it, with longitudes within 180. A plane of unknown place stays."""

    def in_degrees(points: Floats) -> Floats:
        lon, lat = systems.to_lon_lat(points, plan.system).T
        return np.column_stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), lat])

    return (
        shapes
        if plan.system is None
        else cut_at_antimeridian(shapely.transform(shapes, in_degrees))
    )


def _features(frame: pd.DataFrame, shapes: Array, role: str) -> Iterator[str]:
    key = unused_name("role", frame.columns)
    for geometry, record in zip(shapely.to_geojson(shapes), frame.to_dict("records"), strict=True):
        properties = {key: role, **{name: plain_value(value) for name, value in record.items()}}
        yield (
            f'{{"type": "Feature", "geometry": {geometry or "null"}, '
            f'"properties": {json.dumps(properties, default=str)}}}'
        )
