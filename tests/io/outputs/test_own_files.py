"""Outputs replace only what mccp wrote, keep its permissions, and mark what is outdated."""

import gzip
import os
import sqlite3

import geopandas
import openpyxl
import pyogrio
import pytest
from running import QUICK, ROOT, solve
from towns import as_layer, shops

import mccp

RELEASED = ROOT / "tests/formats/111528d"
SOLVE = "solve", "shops.csv", "-p", 2, *QUICK


@pytest.fixture(autouse=True)
def table(tmp_path):
    shops().to_csv(tmp_path / "shops.csv", index=False)


def layers(path):
    return {name for name, _ in pyogrio.list_layers(path)}


def test_a_geopackage_keeps_the_users_layers_and_tables(cli, tmp_path):
    path, plan = tmp_path / "project.gpkg", {"clients", "centres", "lines", "zones"}
    as_layer(shops(4)).to_file(path, layer="rivers")
    with sqlite3.connect(path) as database:
        database.execute("CREATE TABLE qgis_projects (content TEXT)")
        database.execute("INSERT INTO qgis_projects VALUES ('mine')")
    database.close()
    cli(*SOLVE, "--sites", "shops.csv", "--out", path)
    assert layers(path) >= {"rivers", "unopened", *plan}
    cli(*SOLVE, "--out", path)
    assert layers(path) - {"qgis_projects"} == {"rivers", *plan}
    cli(*SOLVE, "--max-distance", 1e-9, "--out", path, code=3)
    assert layers(path) - {"qgis_projects"} == {"rivers", *(f"outdated_{name}" for name in plan)}
    cli(*SOLVE, "--out", path)
    assert layers(path) - {"qgis_projects"} == {"rivers", *plan}
    assert len(geopandas.read_file(path, layer="rivers", bbox=(-180, -90, 180, 90))) == 4
    with sqlite3.connect(path) as database:
        assert database.execute("SELECT * FROM qgis_projects").fetchall() == [("mine",)]
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []
    database.close()


def test_the_users_files_are_refused_before_the_solve(cli, write, tmp_path, monkeypatch):
    cli(*SOLVE, "--out", "grown.xlsx")
    grown = openpyxl.load_workbook(tmp_path / "grown.xlsx")
    grown.create_sheet("my notes")
    grown.save(tmp_path / "grown.xlsx")
    openpyxl.Workbook().save(tmp_path / "budget.xlsx")
    as_layer(shops(4)).to_file(tmp_path / "city.gpkg", layer="Zones")
    write("plan.centres.csv", "my,own\n1,2\n")
    write("text.gpkg", "no database")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr("mccp.cli.solve_job.solve_request", None)
    instance = mccp.read(tmp_path / "shops.csv", p=2)
    for name, cause in {
        "grown.xlsx": "your own sheet my notes", "budget.xlsx": "mccp did not write",
        "city.gpkg": "your own layer Zones", "plan.csv": "is not mccp's",
        "text.gpkg": "no GeoPackage", "shops.csv": "is an input",
    }.items():  # fmt: skip
        assert cause in cli(*SOLVE, "--out", name, code=2)
        with pytest.raises(mccp.InputError, match=cause):
            mccp.save_report(tmp_path / name, instance, solve(instance))
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_the_outputs_of_earlier_releases_are_ours(cli, write, tmp_path):
    for name in "plan.xlsx", "plan.csv", "plan.centres.csv":
        write(name, (RELEASED / name).read_bytes())
    write("older.xlsx", (RELEASED.parent / "6a2b1cc/plan.xlsx").read_bytes())
    write("plan.gpkg", gzip.decompress((RELEASED / "plan.gpkg.gz").read_bytes()))
    cli(*SOLVE, *(f"--out={name}" for name in ("plan.xlsx", "older.xlsx", "plan.csv", "plan.gpkg")))
    assert len(geopandas.read_file(tmp_path / "plan.gpkg", layer="clients")) == 9


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.xlsx", "a.gpkg", "a.html"])
def test_a_rewritten_file_keeps_its_permissions(cli, tmp_path, name):
    cli(*SOLVE, "--out", name)
    (tmp_path / name).chmod(0o640)
    cli(*SOLVE, "--out", name)
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o640


def test_a_rerun_marks_the_outputs_that_it_does_not_write(cli, write, tmp_path):
    def names():
        return {path.name for path in tmp_path.glob("a.*")}

    write("bad.csv", "x,y\n0,0\n1,0\nno,0\n")
    outs = "--out", "a.csv", "--out", "a.json", "--plot", "a.svg"
    cli("solve", "bad.csv", "-p", 1, "--skip-bad-rows", *outs, *QUICK)
    cli(*SOLVE, *outs)
    assert names() == {"a.csv", "a.centres.csv", "a.json", "a.svg", "a.skipped.outdated.csv"}
    assert "outdated" in cli(*SOLVE, "--max-distance", 1e-9, *outs, code=3)
    assert {name for name in names() if "outdated" not in name} == {"a.json"}
