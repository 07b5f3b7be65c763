"""Write a plan for people and for their programs. Users' text never becomes a formula."""

from collections.abc import Collection, Iterable
from pathlib import Path

from mccp.io.atomic import SavedElsewhere, mark_outdated
from mccp.io.dataset import dataset_of
from mccp.io.extras import gis_library
from mccp.io.outputs.own_files import is_own_side_file, network_parts, side_files
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result

SUFFIXES = (".json", ".csv", ".xlsx", ".geojson", ".gpkg")
_SHEET_ROWS = 1_048_575


def files_of(path: Path, has_skipped: bool = False, instance: Instance | None = None) -> list[Path]:
    """What writing a plan to `path` makes. Only an `instance` tells of a network's tables."""
    beside, count = side_files(path), 0 if instance is None else len(network_parts(instance))
    return [path, *beside[: 1 + has_skipped], *beside[2 : 2 + count]]


def files_for(path: Path, instance: Instance) -> list[Path]:
    return files_of(path, bool(dataset_of(instance).skipped), instance)


def retire(path: Path, written: Collection[Path], inputs: Iterable[Path] = ()) -> list[Path]:
    """Mark what an earlier run has left at `path` and beside it, unless it is `written` anew.

    Return the files that are marked.
    """
    kept = {each.resolve() for each in (*written, *inputs)}
    earlier = [path, *filter(is_own_side_file, side_files(path))]
    earlier = [each for each in earlier if each.is_file() and each.resolve() not in kept]
    if earlier and path.suffix.lower() == ".gpkg":
        from mccp.io.outputs.geopackage import mark_layers_outdated

        return earlier if path.stat().st_size and mark_layers_outdated(path) else []
    return list(map(mark_outdated, earlier))


def ensure_possible(path: Path, instance: Instance) -> None:
    suffix, points = path.suffix.lower(), instance.points
    on_a_map = points is not None and instance.site_points is not None and points.shape[1] >= 2
    if suffix in (".geojson", ".gpkg") and not on_a_map:
        kind = "GeoJSON" if suffix == ".geojson" else "a GeoPackage"
        raise InputError(f"{path}: {kind} needs coordinates for the clients and the sites.")
    if suffix == ".gpkg":
        gis_library("pyogrio", path, "a GeoPackage")
    if suffix == ".xlsx" and instance.n_clients > _SHEET_ROWS:
        raise InputError(f"{path}: a sheet holds at most {_SHEET_ROWS:,} clients; write a .csv.")


def write_result(path: Path, instance: Instance, result: Result) -> None:
    """Write the plan as JSON, tables or layers. Each writer is imported when needed."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        result.save(path)
        return
    from mccp.io.outputs.handover import handover_of

    plan = handover_of(instance, result)
    if suffix == ".csv":
        from mccp.io.outputs.delimited import write_csv

        skipped, faults = [plan.skipped] if dataset_of(instance).skipped else [], []
        tables = plan.clients, plan.centres, *skipped, *plan.network_tables.values()
        for target, frame in zip(files_for(path, instance), tables, strict=True):
            try:
                write_csv(target, frame)
            except SavedElsewhere as error:  # one file that is open must not cost the others
                faults.append(str(error))
        if faults:
            raise SavedElsewhere(" ".join(faults))
    elif suffix == ".gpkg":
        from mccp.io.outputs.geopackage import write_geopackage

        write_geopackage(path, plan)
    else:
        from mccp.io.outputs.geojson import write_geojson

        write_geojson(path, plan)
