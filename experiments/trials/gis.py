"""Files as GDAL, pandas and LibreOffice write them, broken ones, and many polygons.

It needs the extra `test`, and the programs ogr2ogr, ogrinfo and soffice.
"""

import gzip
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from common import EXPERIMENTS, MCCP, conclude, instance_path, measured

import mccp

Row = tuple[str, object, bool]  # the trial, what was seen, and whether that meets the target
DRIVERS = {
    "gpkg": "GPKG", "shp": "ESRI Shapefile", "shp.zip": "ESRI Shapefile", "kml": "LIBKML",
    "kmz": "LIBKML", "geojson": "GeoJSON",
}  # fmt: skip


def run(*command: object) -> str:
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True
    ).stdout


def copies(folder: Path) -> list[Path]:
    table = shutil.copy(EXPERIMENTS.parent / "data" / "customers.csv", folder / "shops.csv")
    axes = "-oo", "X_POSSIBLE_NAMES=longitude", "-oo", "Y_POSSIBLE_NAMES=latitude"
    points = *axes, "-oo", "KEEP_GEOM_COLUMNS=NO", "-a_srs", "EPSG:4326"
    for ending, driver in DRIVERS.items():
        encoding = ["-lco", "ENCODING=UTF-8"] * ending.startswith("shp")
        run("ogr2ogr", "-f", driver, folder / f"gdal.{ending}", table, *points, *encoding)
    run("ogr2ogr", "-lco", "GEOMETRY=AS_WKT", folder / "gdal.csv", table, *points)
    frame = pd.read_csv(table, dtype={"id": str})
    frame.to_parquet(folder / "pandas.parquet")
    frame.to_excel(folder / "pandas.xlsx", index=False)
    frame.to_csv(folder / "pandas.csv.gz", index=False)
    gpd.read_file(folder / "gdal.gpkg").to_parquet(folder / "geopandas.parquet")
    for ending in ("ods", "xls", "xlsx"):
        run(
            "soffice",
            "--headless",
            "--convert-to",
            ending,
            "--outdir",
            folder,
            folder / "pandas.xlsx" if ending != "xlsx" else table,
        )
        made = folder / f"{'shops' if ending == 'xlsx' else 'pandas'}.{ending}"
        made.rename(folder / f"libreoffice.{ending}")
    parts = ".shx", ".dbf", ".prj", ".cpg"
    return sorted(path for path in folder.iterdir() if path.suffix not in parts and path != table)


def same_plan(files: list[Path]) -> Iterator[Row]:
    def plan(path: Path) -> list[int]:
        instance = mccp.read(path, p=8, capacity=500, crs="EPSG:4326")
        return mccp.solve(instance, max_iterations=300, threads=1).assignment.tolist()

    expected = plan(files[0].with_name("shops.csv"))
    for path in files:
        same = plan(path) == expected
        yield f"the plan from {path.name}", "the same" if same else "another", same


def refusal(trial: str, path: Path, cause: str) -> Row:
    ended = measured(*MCCP, "solve", path, "-p", 2, memory_cap=2_000_000_000)
    said = " ".join(ended.output.replace(f"{path.parent}/", "").split())[:150]
    met = ended.code == 2 and bool(re.search(cause, said)) and ended.seconds <= 5
    return trial, f"{ended.seconds} s: {said}", met


def broken(files: list[Path], folder: Path) -> Iterator[Row]:
    for path in (path for path in files if path.suffix != ".csv"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
        yield refusal(f"cut off: {path.name}", path, "cut.off|not valid JSON")
    with (
        zipfile.ZipFile(
            folder / "large.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("a.shp", "w") as member,
        gzip.open(folder / "large.csv.gz", "wb", compresslevel=1) as stream,
    ):
        for _ in range(1100):
            member.write(b"0" * 1_000_000)
            stream.write(b"0" * 1_000_000)
    for name in "large.zip", "large.csv.gz":
        yield refusal(f"unpacks past the limit: {name}", folder / name, "past the limit")


def shapes(folder: Path) -> Iterator[Row]:
    given = instance_path("zy_polyon.shp").parent
    for source in given, Path(shutil.make_archive(str(folder / "shapes"), "zip", given)):
        outs = "--out", folder / "plan.gpkg", "--out", folder / "plan.geojson"
        ended = measured(*MCCP, "solve", source, "-p", 7, "--time-limit", 5, *outs)
        for ending, expected in ("gpkg", "clients centres lines zones"), ("geojson", "plan"):
            info = run("ogrinfo", "-so", "-al", folder / f"plan.{ending}")
            layers = " ".join(re.findall(r"Layer name: (\w+)", info))
            met = not ended.code and layers == expected and "centre: String" in info
            yield f"{source.name} to .{ending}, by ogrinfo", layers, met and "Undefined" in info


def write_polygons(path: Path, count: int) -> None:
    """Voronoi cells of about 25 corners each, as census blocks have."""
    rng, side = np.random.default_rng(0), 300 * count**0.5
    seeds = shapely.multipoints(rng.uniform(0, side, (count, 2)) + np.array([450_000, 5_600_000]))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds))
    cells = shapely.segmentize(shapely.clip_by_rect(cells, *seeds.bounds), 60)
    columns = {"id": np.arange(count), "population": rng.integers(20, 200, count)}
    gpd.GeoDataFrame(columns, geometry=cells, crs=25832).to_file(path)


def read_and_write(path: Path) -> None:
    from mccp.io.outputs import write_result
    from mccp.report.drawing import draw_zones

    began = time.perf_counter()
    instance = mccp.read(path, p=200)
    reading = time.perf_counter() - began
    result = mccp.solve(instance, time_limit=4, prove=False)
    began = time.perf_counter()
    write_result(path.with_name("zones.gpkg"), instance, result)
    for name in "zones.png", "zones.html":
        draw_zones(path.with_name(name), instance, result)
    print(round(reading + time.perf_counter() - began, 1))


def growth(folder: Path) -> Iterator[Row]:
    seconds = {}
    for count in 10_000, 100_000:
        run(sys.executable, __file__, "write", path := folder / f"{count}.gpkg", count)
        ended = measured(sys.executable, __file__, "read", path)
        seconds[count] = float(ended.output.split()[-1])
        met = seconds[count] <= min(60, 12 * seconds[10_000]) and ended.megabytes <= 2000
        yield f"{count} polygons", f"{seconds[count]} s, {ended.megabytes} MB", met


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        files = copies(folder := Path(name))
        rows = [*growth(folder), *same_plan(files), *broken(files, folder), *shapes(folder)]
    conclude("gis", [dict(zip(("trial", "seen", "met"), row, strict=True)) for row in rows])


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", path, count]:
            write_polygons(Path(path), int(count))
        case ["read", path]:
            read_and_write(Path(path))
        case _:
            main()
