"""What a planner hands on: the workbook, the GIS files and the summary."""

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from running import solve
from towns import HOSTILE, blocks, shops

import mccp
from mccp.io.dataset import dataset_of
from mccp.io.outputs.zones import nearest_areas
from mccp.io.plans import load_plan
from mccp.report.saving import save_plan
from mccp.report.terminal import answer


def written(tmp_path, instance, ending):
    result = solve(instance)
    save_plan(path := tmp_path / f"plan{ending}", instance, result)
    return path, result


def test_the_workbook_has_the_question_the_answer_and_the_sites_own_columns(tmp_path):
    sites = shops(4, seed=1).drop(columns="demand")
    path, result = written(tmp_path, mccp.read(shops(), sites=sites, p=2, capacity=40), ".xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["summary", "clients", "centres", "unopened sites"]
    summary = {row[0]: row[1] for row in book["summary"].values}
    assert "capacity is 40" in summary["Rules"] and summary["Most that could be saved"] == 0
    opened = np.isin(np.arange(4), result.assignment)
    for sheet, rows in ("centres", opened), ("unopened sites", ~opened):
        assert list(pd.read_excel(path, sheet, engine="openpyxl")["name"]) == list(
            sites["name"][rows]
        )
    assert book["clients"].auto_filter.ref == "A1:G10"
    assert book["clients"]["G2"].number_format == "#,##0.00"


def test_the_geopackage_has_its_layers_in_the_inputs_system(tmp_path):
    path, result = written(tmp_path, mccp.read(layer := blocks(), p=3), ".gpkg")
    assert dict(pyogrio.list_layers(path)) == {
        "clients": "MultiPolygon",
        "centres": "Point",
        "lines": "LineString",
        "zones": "MultiPolygon",
    }
    zones, lines = (pyogrio.read_dataframe(path, layer=name) for name in ("zones", "lines"))
    assert zones.crs == lines.crs == layer.crs
    assert list(zones.area) == list(1e6 * zones["clients"])
    assert lines.length.sum() == pytest.approx(result.objective)


@pytest.mark.parametrize("ending", [".gpkg", ".geojson", ".xlsx", ".csv"])
@pytest.mark.parametrize("shape", ["degrees", "plane", "polygons"])
def test_outputs_read_back_as_clients_sites_and_a_plan_with_text_as_text(tmp_path, ending, shape):
    frame = blocks(3, 3) if shape == "polygons" else shops()
    frame = frame.rename(columns={"lon": "x", "lat": "y"}) if shape == "plane" else frame
    frame.loc[:4, "id"], frame[HOSTILE[2]], frame["fid"] = HOSTILE, HOSTILE[1], "x"
    crs = "none" if shape == "plane" else None
    path, result = written(tmp_path, instance := mccp.read(frame, p=2, crs=crs), ending)
    assert (load_plan(path, instance, []) == result.assignment).all()
    sites = path.with_suffix(".centres.csv") if ending == ".csv" else path
    again = mccp.read(path, sites=sites, all_sites=True, crs=crs)
    assert [again.client_id(i).removeprefix("'=") for i in range(5)][1:] == HOSTILE[1:]
    assert dataset_of(again).table.frame()[HOSTILE[2]][0] == HOSTILE[1] and again.n_sites == 2
    in_km = shape == "polygons" and ending == ".geojson"
    assert solve(again).objective * (1000 if in_km else 1) == pytest.approx(result.objective, 0.01)


@pytest.mark.parametrize("count", [1, 2, 3, 400])
def test_zones_of_points_hold_their_own_clients_and_do_not_overlap(count):
    points = np.random.default_rng(0).normal(size=(count, 2)) * [1, count > 3]
    zone = np.arange(count) % 3 if count <= 3 else (points > 0).sum(axis=1)
    areas = nearest_areas(points, zone, zone.max() + 1, in_degrees=False)
    assert shapely.is_valid(areas).all() and shapely.contains_xy(areas[zone], *points.T).all()
    assert shapely.union_all(areas).area == pytest.approx(shapely.area(areas).sum())


def test_the_summary_has_units_names_a_weighted_total_and_the_extremes():
    frame = pd.DataFrame({"lat": [50, 50.1, 50.2], "lon": 8, "pop": [1, 5, 3]})
    instance = mccp.read(frame, p=1, columns={"weight": "pop"})
    lines = answer(instance, solve(instance))
    assert lines["objective"] == "44.478 km weighted by pop"
    assert lines["distance"].startswith("mean 7.41 km, longest 11.1 km")
    instance = mccp.read(shops(60), p=13, capacity=30)
    result = solve(instance)
    centres = result.centres_frame(instance)
    fullest = centres["centre"][centres["load"].idxmax()]
    assert answer(instance, result)["fullest"].startswith(f"{fullest} (")
