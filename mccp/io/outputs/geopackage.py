"""Write a plan as a GeoPackage, in the coordinate system of the input."""

import contextlib
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely

from mccp.io.atomic import replacing
from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import by_type, storable_text, unused_name
from mccp.io.outputs.handover import Handover
from mccp.io.outputs.own_layers import LAYERS, MARK, NETWORK_LAYERS, drop_layers, opened, own_layers
from mccp.io.shapes import is_area
from mccp.io.sources.bundles import files_read_with
from mccp.problem import systems
from mccp.problem.arrays import Array, Flags
from mccp.problem.errors import InputError

_VERSION = "1.2"  # older programs warn of a newer one, and we use nothing newer
_NUMBERS = {"boolean": bool, "integer": np.int64, "floating": float, "mixed-integer-float": float}


def write_geopackage(path: Path, plan: Handover) -> None:
    """Put the plan in place of an earlier one, and keep all else that the file holds."""
    crs = systems.UNDEFINED if plan.system is None else plan.system.to_wkt()
    with _edited(path, (*LAYERS, *plan.network_tables)) as (file, earlier):
        _drop(file, path, earlier)
        for name, frame, shapes in _layers(plan):
            _write_layer(file, name, frame, shapes, crs)


def mark_layers_outdated(path: Path) -> bool:
    """Rename an earlier plan's layers, as the file may hold the user's too. False without any."""
    with opened(path, path, read_only=True) as database:
        if not set(own_layers(database, path)) & set(LAYERS):
            return False
    with _edited(path) as (file, earlier):
        current = [name for name in earlier if name in (*LAYERS, *NETWORK_LAYERS)]
        for name in current:
            about, _, shapes, values = pyogrio.raw.read(file, layer=name)
            frame = pd.DataFrame(dict(zip(about["fields"], values, strict=True)))
            shapes = None if shapes is None else shapely.from_wkb(shapes)
            _write_layer(file, f"outdated_{name}", frame, shapes, about["crs"] or systems.UNDEFINED)
        _drop(file, path, current)
    return True


@contextlib.contextmanager
def _edited(path: Path, wanted: tuple[str, ...] = LAYERS) -> Iterator[tuple[Path, list[str]]]:
    """A copy to edit, and our layers in it. GDAL would take some paths for addresses."""
    faults = pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError
    with replacing(path) as scratch, tempfile.TemporaryDirectory() as folder:
        file, earlier = Path(folder) / "plan.gpkg", []
        if path.is_file() and path.stat().st_size:
            for ending, part in {"": path, **files_read_with(path)}.items():
                shutil.copyfile(part, f"{file}{ending}")
            with opened(file, path) as database:
                database.execute("PRAGMA journal_mode = DELETE")  # takes in the latest edits
                earlier = own_layers(database, path, wanted)
        try:
            yield file, earlier
        except faults as error:
            cause = str(error).replace(str(file), path.name)[-200:]
            raise InputError(f"{path}: cannot be written ({cause}).") from None
        shutil.copyfile(file, scratch)


def _drop(file: Path, path: Path, layers: list[str]) -> None:
    if layers:
        with opened(file, path) as database:
            drop_layers(database, layers)


def _layers(plan: Handover) -> Iterator[tuple[str, pd.DataFrame, Array | None]]:
    instance, centres = plan.instance, plan.centres_for_reading
    assert instance.site_points is not None
    yield "clients", plan.clients, plan.client_shapes
    yield "centres", centres, shapely.points(plan.centre_points[:, :2])
    yield from plan.network_layers() if instance.is_network else [("lines", *_lines(plan))]
    yield "zones", centres, plan.zone_shapes
    if len(plan.closed_sites):
        yield "unopened", plan.unopened, shapely.points(instance.site_points[plan.closed_sites, :2])
    if dataset_of(instance).skipped:
        yield "skipped", plan.skipped, None


def _lines(plan: Handover) -> tuple[pd.DataFrame, Array]:
    """From each client to its centre, unless they are in one place."""
    instance, rows = plan.instance, np.flatnonzero(plan.zone >= 0)
    assert instance.points is not None
    starts, ends = instance.points[rows, :2], plan.centre_points[plan.zone[rows], :2]
    apart = (starts != ends).any(axis=1)
    rows = rows[apart]
    frame = pd.DataFrame(
        {
            "client": pd.Series(map(instance.client_id, rows.tolist()), dtype=object),
            "centre": plan.centres["centre"].to_numpy(object)[plan.zone[rows]],
            "distance": plan.distance[rows],
            **by_type(instance, "demand", instance.demand[rows]),
        }
    )
    return frame, plan.lines(starts[apart], ends[apart])


def _write_layer(
    file: Path, name: str, frame: pd.DataFrame, shapes: Array | None, crs: str
) -> None:
    fields: list[str] = []
    for column in frame.columns:
        fields.append(unused_name(storable_text(column), fields))
    values, gaps = zip(*(_field(frame.iloc[:, k]) for k in range(len(fields))), strict=True)
    kind = None if shapes is None else _geometry_type(name, shapes)
    options = {
        "FID": unused_name("fid", fields),
        "GEOMETRY_NAME": unused_name("geom", fields),
        "DESCRIPTION": MARK,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about a table without a system
        pyogrio.raw.write(
            file, None if shapes is None else shapely.to_wkb(shapes), values, fields, gaps,
            layer=name, driver="GPKG", geometry_type=kind, crs=None if shapes is None else crs,
            promote_to_multi=kind == "MultiPolygon", layer_options=options,
            dataset_options=None if file.exists() else {"VERSION": _VERSION},
        )  # fmt: skip


def _geometry_type(layer: str, shapes: Array) -> str:
    areas = is_area(shapes)
    if layer.endswith("zones") or (areas.any() and areas.all()):
        return "MultiPolygon"
    return (
        "LineString"
        if layer.endswith(("lines", "flows", "inbound"))
        else "Unknown"
        if areas.any()
        else "Point"
    )


def _field(column: pd.Series) -> tuple[Array, Flags]:
    """Its values in one type, and where it has none."""
    gaps = column.isna().to_numpy()
    if column.dtype.kind in "biuf":
        return column.to_numpy(), gaps
    if kind := _NUMBERS.get(pd.api.types.infer_dtype(column)):
        try:
            return np.where(gaps, 0, column.to_numpy(object)).astype(kind), gaps
        except OverflowError:
            pass
    texts: list[Any] = [
        None if gap else storable_text(c) for c, gap in zip(column, gaps, strict=True)
    ]
    return np.array(texts, dtype=object), gaps
