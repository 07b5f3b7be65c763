"""Coordinate systems give distances that are true on the ground."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from running import solve
from samples import converted

import mccp
from mccp.io.outputs import write_result

pytestmark = pytest.mark.usefixtures("in_flags")

RNG = np.random.default_rng(0)


HOMES, DEPOTS = (RNG.uniform((-90.4, 44.7), (-89.6, 45.3), (count, 2)) for count in (24, 7))


# With kilometres per unit of distance. The places straddle the two UTM zones.
SYSTEMS = {4326: 1, 4269: 1, 3857: 1e-3, 32615: 1e-3, 32616: 1e-3}


def geojson(points, code, names=None):
    features = [
        {"geometry": {"type": "Point", "coordinates": point}, "properties": {"id": name}}
        for name, point in zip(names or itertools.count(), points.tolist(), strict=False)
    ]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})


def table(instance):
    return instance.costs(np.arange(instance.n_clients)[:, None], np.arange(instance.n_sites))


@pytest.mark.parametrize("way", ["files", "frames"])
def test_the_same_places_give_the_same_plan_in_any_mixture_of_systems(write, way):
    def source(name, lon_lat, code):
        points = converted(lon_lat, code)
        if way == "files":
            return write(name, geojson(points, code))
        geopandas = pytest.importorskip("geopandas")
        return geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*points.T, crs=code))

    plain = mccp.Instance(points=HOMES, site_points=DEPOTS, metric="great_circle", capacity=9, p=3)
    plan = solve(plain).assignment.tolist()
    ends = np.broadcast_arrays(*HOMES.T[:, :, None], *DEPOTS.T[:, None])
    ground = Geod(ellps="WGS84").inv(*ends)[2] / 1000
    for ours, theirs in itertools.product(SYSTEMS, repeat=2):
        files = source("c.json", HOMES, ours), source("s.json", DEPOTS, theirs)
        instance = mccp.read(files[0], sites=files[1], capacity=9, p=3)
        for truth in (ground, table(plain)):
            assert table(instance) * SYSTEMS[ours] == pytest.approx(truth, rel=0.01)
        assert solve(instance).assignment.tolist() == plan, (ours, theirs)
        assert any("measured on the globe" in note for note in instance.notes) == (ours == 3857)


@pytest.mark.parametrize("code", [4269, 4258, 4807])  # the last counts grads from Paris
def test_any_geographic_system_gives_great_circles(write, code):
    home = write("h.json", geojson(converted([[3, 45]], code), code))
    depots = write(
        "d.json", geojson(converted([[4, 45], [3, 45.8]], code), code, ["east", "north"])
    )
    result = solve(mccp.read(home, sites=depots, p=1))
    assert (result.assignment.tolist(), result.objective) == ([0], pytest.approx(78.63, abs=0.01))


def test_mercator_metres_are_corrected_before_a_limit_applies(write):
    home, depot = (geojson(converted([[lon, 60]], 3857), 3857) for lon in (10, 10.1))
    instance = mccp.read(write("h", home), sites=write("d", depot), p=1, max_distance=6000)
    assert solve(instance).objective == pytest.approx(5560, abs=1)


@pytest.mark.parametrize(("code", "metres"), [(2288, 0.3048006), (2263, 0.3048006), (3035, 1)])
def test_a_projection_keeps_its_unit_near_its_home_and_far_from_it(code, metres):
    instance = mccp.Instance(points=converted(HOMES, code), crs=code, p=2)
    plain = mccp.Instance(points=HOMES, crs="EPSG:4326", p=2)
    assert table(instance) * metres / 1000 == pytest.approx(table(plain), rel=0.01)


@pytest.mark.parametrize("metric", ["euclidean", "squared"])
@pytest.mark.parametrize("method", ["auto", "exact", "hsrvf", "cs", "em"])
def test_centroids_in_a_corrected_projection_come_back_in_it(method, metric):
    points = converted(HOMES[:10], 3857)
    instance = mccp.Instance(problem="cccp", points=points, crs=3857, metric=metric, p=2)
    result = solve(instance, method)
    true_metres = mccp.Instance(problem="cccp", points=converted(HOMES[:10], 32616), metric=metric)
    expected = mccp.evaluate(true_metres, result.assignment).objective
    assert result.objective == pytest.approx(expected, rel=0.01)
    centre = result.centres_frame(instance).loc[0, ["x", "y"]].to_numpy(float)
    assert centre == pytest.approx(points[result.assignment == 0].mean(axis=0), abs=500)


def test_degrees_under_x_and_y_are_a_question_and_crs_settles_them(write):
    files = {
        "source": write("h.csv", "X,Y,name\n20,60,home\n"),
        "sites": write("d.csv", "X,Y,name\n21,60,east\n20,60.7,north\n"),
        "p": 1,
    }
    with pytest.raises(mccp.InputError, match=r"--crs EPSG:4326.*--crs none"):
        mccp.read(**files)
    assert solve(mccp.read(**files, crs="none")).objective == pytest.approx(0.7)
    settled = mccp.read(**files, crs="EPSG:4326")
    assert solve(settled).objective == pytest.approx(55.60, abs=0.01)
    assert not any("--crs" in note for note in settled.notes)
    for plane in (
        "0.3,1.7\n80,70",
        "20,60\n21,61",
        "-4.2,3.3\n5.1,-2.7",
        "500000,5200000\n500100,5200100",
    ):
        assert "--crs" not in str(mccp.read(write("p.csv", f"x,y\n{plane}"), p=1).notes)
    with pytest.raises(mccp.InputError, match="'EPSG:0' is unknown"):
        mccp.read(**files, crs="EPSG:0")


def test_crs_joins_a_projected_table_to_one_in_degrees():
    homes = pd.DataFrame(HOMES, columns=["lon", "lat"])
    depots = pd.DataFrame(converted(DEPOTS, 32616), columns=["x", "y"])
    with pytest.raises(mccp.InputError, match="--crs"):
        mccp.read(homes, sites=depots, p=1)
    assert mccp.read(homes, sites=depots, p=1, crs=32616).site_points == pytest.approx(DEPOTS)


def test_a_z_column_that_becomes_an_axis_is_noted_and_can_be_declined(write):
    path = write("c.csv", "x,y,z\n0,0,0\n3,4,12\n")
    assert "--column z=none" in mccp.read(path, p=1).notes[0]
    assert table(mccp.read(path, p=1))[0, 1] == 13
    assert table(mccp.read(path, p=1, columns={"z": "none"}))[0, 1] == 5


@pytest.mark.parametrize("code", [3857, 32616, "east of 180"])
def test_geojson_output_is_in_longitude_and_latitude(tmp_path, code):
    points, crs = (
        (np.add(HOMES, (360, 0)), 4326) if isinstance(code, str) else (converted(HOMES, code), code)
    )
    instance = mccp.Instance(points=points, crs=crs, p=1)
    result = solve(instance)
    write_result(tmp_path / "out.geojson", instance, result)
    content = json.loads((tmp_path / "out.geojson").read_text())
    written = np.array([feature["geometry"]["coordinates"] for feature in content["features"]])
    assert "crs" not in content
    assert written == pytest.approx(np.vstack([HOMES, HOMES[result.assignment[0]]]))
