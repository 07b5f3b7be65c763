"""Tables are joined by the evidence, and the reading is shown or the choice is asked for."""

import json
import re

import geopandas
import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from towns import blocks

import mccp
from mccp.io.dataset import dataset_of
from mccp.io.plans import load_plan

pytestmark = pytest.mark.usefixtures("in_flags")

TIMES = np.array([[2.0, 24, 1], [3, 14, 15], [1, 9, 29], [4, 8, 12]])
CALLS = pd.DataFrame({"id": list("abcd")})


def table_of(instance):
    rows, columns = np.arange(instance.n_clients), np.arange(instance.n_sites)
    return instance.costs(rows[:, None], columns[None]).tolist()


def pairs(client="from", site="to", clients="abcd", sites=(3, 1, 2), times=TIMES):
    rows = [(c, s, times[i, j]) for i, c in enumerate(clients) for j, s in enumerate(sites)]
    return pd.DataFrame(rows, columns=[client, site, "minutes"])


def stations(header="ID_Station"):
    return pd.DataFrame({header: [3, 1, 2], "Street": ["Alder", "Birch", "Cedar"]})


def edges(instance):
    return {frozenset(pair) for pair in zip(*instance.adjacency.nonzero(), strict=True)}


@pytest.mark.parametrize(("own", "other"), [("Post", "post"), ("ID_Station", "to")])
def test_a_shared_or_likely_header_beats_row_numbers_and_gives_the_ids(own, other):
    instance = mccp.read(CALLS, sites=stations(own), distances=pairs(site=other), p=1)
    assert table_of(instance) == TIMES.tolist()
    assert instance.site_id(0) == "3"
    assert f"sites in '{other}', by their '{own}'" in dataset_of(instance).readout.joins[0]


def test_each_option_that_a_refusal_names_gives_its_reading():
    files = {"sites": stations("Post"), "distances": pairs(), "p": 1}
    with pytest.raises(mccp.InputError, match="two ways") as refusal:
        mccp.read(CALLS, **files)
    choices = re.findall(r"--column site_id=(\w+)", str(refusal.value))
    tables = {
        each: table_of(mccp.read(CALLS, columns={"site_id": each}, **files)) for each in choices
    }
    assert tables == {"Post": TIMES.tolist(), "none": TIMES[:, [1, 2, 0]].tolist()}


def test_one_mistyped_id_does_not_hand_the_join_to_row_numbers():
    ids = np.random.default_rng(0).permutation(40) + 1
    table = pairs(sites=ids, times=np.arange(160.0).reshape(4, 40))
    sites = pd.DataFrame({"Post": np.where(ids == 7, 77, ids)})
    with pytest.raises(mccp.InputError, match="site_id=Post"):
        mccp.read(CALLS, sites=sites, distances=table, p=1)


def test_arcgis_ranks_and_line_numbers_are_no_ends():
    table = pairs("OriginOID", "DestinationOID", range(1, 5), range(1, 4))
    table.insert(0, "DestinationRank", TIMES.argsort().argsort().ravel() + 1)
    table.insert(0, "OBJECTID", range(1, 13))
    homes, clinics = (pd.DataFrame({"OBJECTID": range(1, n + 1)}) for n in (4, 3))
    assert table_of(mccp.read(homes, sites=clinics, distances=table, p=1)) == TIMES.tolist()


def test_a_square_table_is_turned_by_its_headers_or_by_an_option():
    ids, square = pd.DataFrame({"id": [1, 2, 3]}), TIMES[:3]
    files = {"sites": ids.copy(), "p": 1}
    table = pairs("site_id", "client_id", (1, 2, 3), (1, 2, 3), square)
    assert table_of(mccp.read(ids, distances=table, **files)) == square.T.tolist()
    wide = pd.DataFrame(square, [1, 2, 3], [1, 2, 3])
    with pytest.raises(mccp.InputError, match=r"from=rows.*from=columns"):
        mccp.read(ids, distances=wide, **files)
    for axis, expected in ("rows", square), ("columns", square.T):
        instance = mccp.read(ids, distances=wide, columns={"from": axis}, **files)
        assert table_of(instance) == expected.tolist()
    assert table_of(mccp.read(ids, distances=wide, p=1)) == square.tolist()  # the same places


def test_feature_ids_that_only_count_give_way_to_a_column(write):
    features = [
        {"type": "Feature", "id": k, "properties": {"OBJECTID": k, "customer_id": own},
         "geometry": {"type": "Point", "coordinates": [8 + k / 100, 50]}}
        for k, own in enumerate([3, 1, 4, 2], 1)
    ]  # fmt: skip
    path = write("c.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    instance = mccp.read(path, sites=stations("id"), distances=pairs(clients=(3, 1, 4, 2)), p=1)
    assert [instance.client_id(i) for i in range(4)] == list("3142")
    assert table_of(instance) == TIMES.tolist()


def test_a_frames_index_of_numbers_joins_as_the_files_first_column_does(write):
    path = write("d.csv", pd.DataFrame(TIMES, [30, 10, 40, 20], list("stu"))[::-1].to_csv())
    files = {"sites": pd.DataFrame({"id": list("stu")}), "p": 1}
    for table in path, pd.read_csv(path, index_col=0):
        instance = mccp.read(pd.DataFrame({"id": [30, 10, 40, 20]}), distances=table, **files)
        assert table_of(instance) == TIMES.tolist()
    with pytest.raises(mccp.InputError, match="id=none"):
        plain = pd.DataFrame(TIMES, columns=list("stu"))
        mccp.read(pd.DataFrame({"id": [3, 1, 0, 2]}), distances=plain, **files)


def test_ids_that_lost_their_zeros_join_and_that_is_shown():
    clients = pd.DataFrame({"id": ["01", "02", "03", "10"]})
    instance = mccp.read(clients, sites=stations(), distances=pairs(clients=(1, 2, 3, 10)), p=1)
    assert table_of(instance) == TIMES.tolist()
    assert "reading 1 as 01" in dataset_of(instance).readout.joins[0]


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize("sorted_first", [True, False])
def test_libpysals_nodes_are_the_frames_index(ids, sorted_first):
    layer = blocks() if ids else blocks().drop(columns="id")
    shuffled = layer.sample(frac=1, random_state=1)
    graph = libpysal.graph.Graph.build_contiguity(shuffled if sorted_first else layer)
    expected = edges(mccp.read(shuffled, p=2, contiguous=True))
    for given in graph, graph.to_networkx():
        assert edges(mccp.read(shuffled, p=2, adjacency=given)) == expected


def test_libpysal_asks_where_its_nodes_may_be_rows_or_the_index():
    layer = blocks().drop(columns="id").sample(frac=1, random_state=1)
    by_rows = libpysal.weights.Rook.from_dataframe(layer, use_index=False)
    with pytest.raises(mccp.InputError, match=r"id=index.*id=none"):
        mccp.read(layer, p=2, adjacency=by_rows)
    instance = mccp.read(layer, p=2, adjacency=by_rows, columns={"id": "none"})
    assert edges(instance) == edges(mccp.read(layer, p=2, contiguous=True))
    graph, points = libpysal.graph.Graph.build_contiguity(layer), instance.points
    with pytest.raises(mccp.InputError, match=r"client_ids=frame.index"):
        mccp.Instance(points=points, p=2, adjacency=graph)
    assert edges(
        mccp.Instance(points=points, p=2, adjacency=graph, client_ids=layer.index)
    ) == edges(instance)


@pytest.mark.parametrize("suffix", ["gal", "gwt", "csv"])
def test_libpysals_files_give_the_neighbours_of_a_part_of_the_map(tmp_path, suffix):
    layer, path = blocks().assign(id=range(1, 13)), tmp_path / f"w.{suffix}"
    graph = libpysal.graph.Graph.build_contiguity(layer.set_index("id"))
    writers = {"gal": graph.to_gal, "gwt": graph.to_gwt}
    writers.get(suffix, graph.adjacency.astype(float).to_csv)(path)
    for part in layer, layer[:8]:
        instance = mccp.read(part, p=2, adjacency=path)
        assert edges(instance) == edges(mccp.read(part, p=2, contiguous=True))
        assert any("left out" in note for note in instance.notes) == (part is not layer)


def test_a_gal_file_names_its_own_id_field_and_a_cut_one_is_refused(write):
    units = pd.DataFrame({"id": [1, 2, 3], "POLY": [2, 3, 1], "x": [0, 1, 2], "y": 0})
    text = "0 3 units POLY\n1 0\n\n2 1\n3\n3 1\n2\n"
    assert edges(mccp.read(units, p=2, adjacency=write("w.gal", text))) == {frozenset((0, 1))}
    with pytest.raises(mccp.InputError, match="unit 3 has 0 neighbours"):
        mccp.read(units, p=2, adjacency=write("w.gal", text[:-2]))


def test_a_dual_graph_is_both_the_clients_and_their_neighbours(write):
    graph = nx.Graph([(0, 2), (2, 1), (1, 3)])
    for node in graph:
        graph.nodes[node].update(TOTPOP=10, x=node, y=0, GEOID=f"g{node}")
    path = write("g.json", json.dumps(nx.adjacency_data(graph)))
    chain = {frozenset((k, k + 1)) for k in range(3)}  # the nodes are in the order of the path
    for source in graph, path, write("l.json", json.dumps(nx.node_link_data(graph, edges="links"))):
        instance = mccp.read(source, p=2, columns={"demand": "TOTPOP"}, balance=0, contiguous=True)
        assert edges(instance) == chain and mccp.solve(instance, "exact").objective == 4
    units = pd.DataFrame({"GEOID": ["g0", "g2", "g1", "g3"], "x": 0, "y": range(4)})
    assert edges(mccp.read(units, p=2, adjacency=path)) == chain


def test_todays_plan_a_plan_file_and_road_nodes_use_the_same_join(write):
    sites = stations().assign(x=[0, 5, 9], y=0)
    clients = pd.DataFrame({"Parcel": [2, 1], "x": [0, 9], "y": 0, "station": [3, 2]})
    instance = mccp.read(clients, sites=sites, columns={"current": "station"})
    assert instance.current.tolist() == [0, 2]
    assert load_plan(write("p.csv", "Parcel,centre\n1,1\n2,3\n"), instance, []).tolist() == [0, 1]
    roads = pd.DataFrame({"from": [1, 2], "to": [2, 3], "km": [1, 10]})
    assert table_of(mccp.read(stations(), roads=roads, p=1))[0] == [0, 11, 10]
    with pytest.raises(mccp.InputError, match="id=Post"):
        mccp.read(stations("Post"), roads=roads, p=1)


def test_a_first_column_of_names_is_shown_and_row_numbers_still_work():
    towns = pd.DataFrame({"Town": ["Ash", "Elm"], "x": [0, 1], "y": 0})
    for name in "Elm", "2", 2:
        instance = mccp.read(towns, p=1, required=name)
        assert instance.site_id(1) == "Elm" and instance.required.tolist() == [False, True]


def test_layers_of_lines_are_distances_and_roads(tmp_path):
    line = shapely.LineString([(0, 0), (1, 1)])
    geopandas.GeoDataFrame(pairs(), geometry=[line] * 12, crs=4326).to_file(tmp_path / "od.gpkg")
    instance = mccp.read(CALLS, sites=stations(), distances=tmp_path / "od.gpkg", p=1)
    assert table_of(instance) == TIMES.tolist()
    places = {7: (9.0, 47.0), 8: (9.01, 47.0), 9: (9.01, 47.01)}
    ring = pd.DataFrame({"u": [7, 8, 9], "v": [8, 9, 7], "key": 0, "osmid": 1, "oneway": True})
    lines = [
        shapely.LineString([places[u], places[v]]) for u, v in zip(ring.u, ring.v, strict=True)
    ]
    ring = geopandas.GeoDataFrame(ring.assign(length=[1.0, 2, 4]), geometry=lines, crs=4326)
    ring.to_file(path := tmp_path / "osm.gpkg", layer="edges")
    ring.set_geometry(shapely.points(list(places.values())), crs=4326).to_file(path, layer="nodes")
    homes = pd.DataFrame(places.values(), columns=["lon", "lat"])
    for roads in path, ring.set_index(["u", "v", "key"]):
        instance = mccp.read(homes, roads=roads, p=1)
        assert table_of(instance) == [[0, 1, 3], [6, 0, 2], [4, 5, 0]]
        assert dataset_of(instance).distance_unit == "m"
