"""Rows join a road network at the right nodes, and routes keep to one-way streets."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from running import solve
from samples import converted

import mccp

pytestmark = pytest.mark.usefixtures("in_flags")

STREET = np.column_stack([9 + 0.01 * np.arange(6), np.full(6, 47)])


def street(crs=None, **coordinates):
    roads = nx.DiGraph(nx.path_graph(6), **({"crs": crs} if crs else {}))
    nx.set_edge_attributes(roads, 750, "length")
    for axis, values in coordinates.items():
        nx.set_node_attributes(roads, dict(enumerate(values.tolist())), axis)
    return roads


UTM = dict(zip("xy", converted(STREET, 32632).T, strict=True))


DEGREES = dict(zip(("lon", "lat"), STREET.T, strict=True))


DEGREES_IN_XY = dict(zip("xy", STREET.T, strict=True))


MERCATOR = dict(zip("xy", converted(STREET, 3857).T, strict=True))


@pytest.mark.parametrize(
    ("rows", "crs", "roads"),
    [
        (UTM, None, street("EPSG:32632", **UTM, **DEGREES)),
        (UTM, None, street(**UTM, **DEGREES)),
        (DEGREES, None, street(**UTM, **DEGREES)),
        (DEGREES, None, street("EPSG:32632", **UTM)),
        (DEGREES, 32632, street(**UTM)),
        (DEGREES_IN_XY, None, street("EPSG:32632", **UTM, **DEGREES)),
        (MERCATOR, 3857, street("+init=epsg:4326", **DEGREES_IN_XY)),
        (MERCATOR, 3857, street("EPSG:32632", **UTM)),
    ],
)
def test_rows_join_the_node_coordinates_that_match_theirs(rows, crs, roads):
    assert solve(mccp.read(pd.DataFrame(rows), roads=roads, crs=crs, p=2)).objective == 3000


@pytest.mark.parametrize(
    ("rows", "roads"),
    [
        (UTM, street("EPSG:4326", **DEGREES_IN_XY)),
        (MERCATOR, street("EPSG:32632", **UTM, **DEGREES)),
        (DEGREES_IN_XY, street(**UTM)),
        (DEGREES, street(**UTM)),
    ],
)
def test_rows_and_roads_that_cannot_be_matched_are_refused(rows, roads):
    with pytest.raises(mccp.InputError, match="--crs"):
        mccp.read(pd.DataFrame(rows), roads=roads, p=2)


def at(*xs, y=0):
    return pd.DataFrame({"id": [f"at{x}" for x in xs], "x": xs, "y": y})


def line_of_roads(without=()):
    roads = street(x=750.0 * np.arange(6), y=np.zeros(6))
    roads.remove_edges_from(without)
    return roads


def test_a_one_way_stub_cuts_no_row_off():
    no_way_out, no_way_in = line_of_roads([(5, 4)]), line_of_roads([(1, 0)])
    client = mccp.read(at(750, 3600), sites=at(0), roads=no_way_out, p=1)
    assert solve(client).objective == 750 + 3000 + 600
    assert "no route serves the nearest node of at3600" in str(client.notes)
    assert solve(mccp.read(at(1500, 2250), sites=at(100), roads=no_way_in, p=1)).objective == 3550
    assert (
        solve(mccp.read(at(750, 3600), roads=no_way_out, p=1, required=["at750"])).objective == 2850
    )


def test_two_islands_keep_their_own_roads():
    islands = line_of_roads([(3, 4), (4, 3)])
    assert solve(mccp.read(at(0, 3000), sites=at(750, 3750), roads=islands, p=2)).objective == 1500
    assert solve(mccp.read(at(0, 750, 3000, 3750), roads=islands, p=2)).objective == 1500


def test_the_way_to_the_road_counts_and_without_its_unit_a_far_row_is_bad():
    rows, roads = pd.concat([at(0, 750, 1500), at(751, y=3000)]), line_of_roads()
    instance = mccp.read(rows, sites=at(750), roads=roads, p=1, max_distance=1000)
    assert instance.distances.between(3, 0) == pytest.approx(3000, abs=0.001)
    assert solve(instance).status == "infeasible"
    for *_, road in roads.edges(data=True):
        road["km"], road["minutes"] = road["length"] / 1000, road["length"] / 1000
    in_km = mccp.read(rows, sites=at(750), roads=roads, p=1, columns={"distance": "km"})
    assert in_km.distances.between(3, 0) == pytest.approx(3, abs=0.001)
    with pytest.raises(mccp.InputError, match=r"row 3: it lies 3000 from the nearest road"):
        mccp.read(rows, sites=at(750), roads=roads, p=1, columns={"distance": "minutes"})


@pytest.mark.parametrize("twin", ["1 ", 1])
def test_road_nodes_that_read_as_one_name_are_refused(write, twin):
    roads = nx.Graph([("1", "2", {"length": 1.0}), (twin, "2", {"length": 5.0})])
    with pytest.raises(mccp.InputError, match="read as the same name"):
        mccp.read(write("clients.csv", "id,demand\n1,1\n2,1\n"), roads=roads, p=1)


@pytest.mark.parametrize("way", ["graph", "graphml", "edge list"])
def test_roads_respect_one_way_streets_and_take_the_shorter_of_two(write, tmp_path, way):
    edges = [("a", "b", 1.0), ("a", "b", 7.0), ("b", "c", 0.0), ("c", "a", 5.0)]
    roads = nx.MultiDiGraph([(u, v, {"length": length}) for u, v, length in edges])
    if way == "graphml":
        nx.write_graphml(roads, roads := tmp_path / "roads.xml")
    elif way == "edge list":
        roads = write(
            "e.csv", "from,to,length,oneway\n" + "".join(f"{u},{v},{d},yes\n" for u, v, d in edges)
        )
    instance = mccp.read(write("c.csv", "id,node\np,a\nq,c\n"), roads=roads, p=1)
    assert instance.distances.between(np.arange(2)[:, None], np.arange(2)).tolist() == [
        [0, 1],
        [5, 0],
    ]


def test_places_without_a_node_start_at_the_nearest(write):
    roads = nx.Graph([(0, 1, {"length": 12})])
    nx.set_node_attributes(roads, {0: {"x": 0, "y": 0}, 1: {"x": 10, "y": 0}})
    instance = mccp.read(write("c.csv", "x,y\n9,1\n1,1\n"), roads=roads, p=1)
    assert instance.distances.between(0, 1) == pytest.approx(12 + 2 * 2**0.5)
