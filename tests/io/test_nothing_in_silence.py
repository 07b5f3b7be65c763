"""What is overridden or dropped is said, and ordinary files give their right values."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from running import solve

import mccp

pytestmark = pytest.mark.usefixtures("in_flags")

LINE = np.abs(np.subtract.outer(*[[0.0, 3, 4, 9, 11]] * 2))
TOWNS = pd.DataFrame({"id": list("ABCDE")})
HOMES = pd.DataFrame({"x": [0, 1, 2], "y": 0, "demand": 2})


def table_of(instance):
    rows, columns = np.arange(instance.n_clients), np.arange(instance.n_sites)
    return instance.costs(rows[:, None], columns[None]).tolist()


def said(instance, words, kind=str):
    return any(words in note and isinstance(note, kind) for note in instance.notes)


def depots(*capacity):
    return pd.DataFrame({"x": [0, 5, 9], "y": 0, "capacity": capacity})


def test_an_option_replaces_a_full_column_and_fills_one_with_blanks():
    sites = depots(4, None, "unlimited")
    replaced = mccp.read(HOMES, sites=depots(4, 5, "unlimited"), p=2, capacity=1000)
    assert (replaced.capacity == 1000).all() and said(replaced, "replaces 'capacity'")
    filled = mccp.read(HOMES, sites=sites, p=2, capacity=1000)
    assert filled.capacity.ravel().tolist() == [4, 1000, np.inf]
    assert solve(filled).objective == solve(replaced).objective == 4
    with pytest.raises(mccp.InputError, match="'unlimited', or fill"):
        mccp.read(HOMES, sites=sites, p=2)
    assert said(mccp.read(HOMES.assign(min_load=1), p=1, min_load=2), "--min-load replaces")


def test_options_that_replace_a_benchmarks_values_are_noted(write):
    instance = mccp.read(write("a.dat", "2 1\n0 0 5 1\n1 0 5 1\n"), p=2, capacity=3)
    assert said(instance, "--capacity replaces") and said(instance, "the file's p of 1")


def test_columns_that_lose_to_another_are_noted():
    assert said(mccp.read(HOMES.assign(demand_2030=5), p=1), "'demand_2030': not used")
    with pytest.raises(mccp.InputError, match="stands beside a column for demand_a"):
        mccp.read(HOMES.assign(a=5), p=1, columns={"demand": "demand", "demand_a": "a"})


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [3, 0, 4, 1, 2]])
def test_half_a_matrix_is_mirrored_on_request(order):
    zeros = pd.DataFrame(np.tril(LINE), TOWNS["id"], TOWNS["id"])
    blanks = zeros.where(np.tri(5, dtype=bool))
    listed = blanks.rename_axis(index="from", columns="to").stack().dropna().reset_index(name="km")
    towns, whole = TOWNS.iloc[order], LINE[order][:, order].tolist()
    for half in zeros, blanks, listed, np.tril(LINE)[order][:, order]:
        for sites in None, towns.copy():
            instance = mccp.read(towns, sites=sites, distances=half, p=1, symmetric=True)
            assert table_of(instance) == whole
    assert solve(instance).objective == 17
    with pytest.raises(mccp.InputError, match="--symmetric"):
        mccp.read(towns, distances=zeros, p=1)
    assert solve(mccp.read(towns, distances=zeros, p=1, symmetric=False)).objective == 0
    with pytest.raises(mccp.InputError, match="missing in one direction"):
        mccp.read(towns, distances=listed, p=1)
    some = mccp.read(TOWNS, sites=TOWNS[3:], distances=listed, p=1, symmetric=True)
    assert table_of(some) == LINE[:, 3:].tolist()


def test_an_instance_mirrors_dense_and_sparse_halves():
    from scipy import sparse

    for half in np.triu(LINE), sparse.coo_array(np.triu(LINE) + np.eye(5)):
        table = np.array(table_of(mccp.Instance(distances=half, symmetric=True, p=1)))
        assert (np.triu(table, 1) == np.triu(LINE)).all() and (table == table.T).all()


def test_a_negative_cell_is_named_with_a_remedy(write):
    rows = LINE.copy()
    rows[1, 3] = -1
    answer = write("d.json", json.dumps({"durations": rows.tolist()}))
    for given in answer, pd.DataFrame(rows, TOWNS["id"], TOWNS["id"]):
        with pytest.raises(
            mccp.InputError, match=r"client B to site D it is -1\. If that means no"
        ):
            mccp.read(TOWNS, distances=given, p=1)


@pytest.mark.parametrize(
    ("text", "from_2"),
    [
        ("id,source,target,cost,reverse_cost\n1,1,2,1,-1\n2,2,3,1,-1\n3,3,1,10,-1\n", [11, 0, 1]),
        ("id,source,target,cost,reverse_cost\n1,1,2,1,4\n2,3,2,-1,2\n3,3,1,10,10\n", [4, 0, 2]),
        ("from,to,length,oneway\n1,2.0,1,yes\n3,2,1,-1\n3,1,10,no\n", [11, 0, 1]),
    ],
)
def test_one_way_roads_of_pgrouting_and_openstreetmap(write, text, from_2):
    nodes = pd.DataFrame({"id": [1, 2, 3]})
    assert table_of(mccp.read(nodes, roads=write("r.csv", text), p=1))[1] == from_2


def test_of_repeated_roads_the_shortest_counts_with_a_note(write):
    roads = write("r.csv", "from,to,km\nA,B,2\nB,A,7\n")
    instance = mccp.read(TOWNS[:2], roads=roads, p=1)
    assert table_of(instance)[1] == [2, 0] and said(instance, "the shortest counts: A to B")


@pytest.mark.filterwarnings("ignore")
def test_a_shapefiles_cut_names_mean_what_the_whole_ones_do(tmp_path):
    columns = {"distance_weight": [9, 1, 1], "opening_cost": [1, 2, 3], "capacity_food": 5}
    columns |= {"demand_food": 1, "demand_water": 2, "capacity_water": 9}
    points = shapely.points([500_000, 501_000, 502_000], 5_700_000)
    layer = geopandas.GeoDataFrame(columns, geometry=points, crs=25832)
    layer.to_file(tmp_path / "w.shp")
    whole, cut = (
        mccp.read(each, p=1, columns={"opening_cost": "opening_cost"})
        for each in (layer, tmp_path / "w.shp")
    )
    assert cut.fingerprint() == whole.fingerprint() and said(cut, "read as 'distance_weight'")


@pytest.mark.parametrize("declared", ["ANSI 1251", "1251", "windows-1251", "no such thing"])
def test_a_declared_encoding_is_used_or_its_loss_is_noted(tmp_path, write, declared):
    layer = geopandas.GeoDataFrame({"id": ["Київ"]}, geometry=shapely.points([[30, 50]]), crs=4326)
    layer.to_file(tmp_path / "a.shp", encoding="cp1251")
    write("a.cpg", declared)
    instance = mccp.read(tmp_path / "a.shp", p=1)
    assert instance.client_id(0) == "Київ" if "1251" in declared else said(instance, declared)
    kml = (
        '<?xml version="1.0" encoding="windows-1251"?><kml><Placemark><name>Київ</name><Point>'
        "<coordinates>30,50</coordinates></Point></Placemark></kml>"
    )
    assert mccp.read(write("a.kml", kml.encode("cp1251")), p=1).client_id(0) == "Київ"


def test_an_srid_code_is_a_system_and_an_unused_crs_is_noted(tmp_path):
    import pyarrow
    from pyarrow import parquet

    cells = shapely.to_wkb(shapely.points([[8, 50], [8, 51]])).tolist()
    about = {"primary_column": "geom", "columns": {"geom": {"crs": "srid:4326"}}}
    table = pyarrow.table({"geom": cells}, metadata={"geo": json.dumps(about)})
    parquet.write_table(table, path := tmp_path / "a.parquet")
    instance = mccp.read(path, p=1, crs=25832)
    assert table_of(instance)[0][1] == pytest.approx(111.195, abs=1e-3)
    assert said(instance, "--crs does not apply")


@pytest.mark.parametrize(
    "cell", ["(52.5, 5.25)", "52.5,5.25", "52,5; 5,25", "52.5 5.25", "52°30'N 5°15'E", "52,5, 5,25"]
)
def test_a_position_in_one_cell(cell):
    places = pd.DataFrame({"Where": [cell]})
    assert mccp.read(places, p=1, columns={"position": "Where"}).points.tolist() == [[5.25, 52.5]]
    with pytest.raises(mccp.InputError, match="position=Where"):
        mccp.read(places, p=1)


def test_a_matrix_alone_is_an_instance_and_its_header_may_be_the_sites(write):
    for names in TOWNS["id"].tolist(), [5, 3, 1, 2, 4]:
        matrix = pd.DataFrame(LINE, names, names)
        instance = mccp.read(write("km.csv", matrix.iloc[:, ::-1].to_csv()), p=1)
        assert table_of(instance) == LINE.tolist() and instance.client_id(1) == str(names[1])
    with pytest.raises(mccp.InputError, match="its header lacks 5"):
        mccp.read(write("km.csv", matrix.rename(columns={5: 55}).to_csv()), p=1)
    path = write("km.csv", pd.DataFrame(LINE[:, :2], list("ABCDE"), ["north", "south"]).to_csv())
    for instance in mccp.read(path, p=1), mccp.read(TOWNS, distances=path, p=1):
        assert table_of(instance) == LINE[:, :2].tolist() and instance.site_id(1) == "south"


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_squared_distances_between_degrees_are_square_kilometres(problem):
    places = pd.DataFrame({"lat": [52.0, 52.2, 52.1], "lon": [179.9, -179.9, 180]})
    instance = mccp.read(places, problem=problem, p=1, squared=True)
    result = solve(instance)
    plain = mccp.evaluate(mccp.read(places, problem=problem, p=1), result.assignment)
    assert result.objective == pytest.approx((plain.distance**2).sum(), rel=1e-4)
    assert result.centres_frame(instance)["lat"][0] == pytest.approx(52.1, abs=1e-3)


def test_a_repeated_header_is_chosen_by_its_number(write):
    path = write("p.csv", ",,primary,secondary\nx,y,2025,2025\n0,0,5,1\n1,0,6,2\n")
    with pytest.raises(mccp.InputError, match="demand=2025#1 or --column demand=2025#2"):
        mccp.read(path, p=1, columns={"demand": "2025"})
    assert mccp.read(path, p=1, columns={"demand": "2025#2"}).demand.ravel().tolist() == [1, 2]


def test_flags_and_lists_mean_what_they_say(tmp_path):
    points, chain = [[0, 0], [1, 0], [2, 0], [3, 0]], [(0, 1), (1, 2), (2, 3)]
    for make in (
        lambda **k: mccp.Instance(points=points, **k),
        lambda **k: mccp.read(pd.DataFrame(points, columns=["x", "y"]), **k),
    ):
        assert make(p=2, adjacency=chain).contiguous
        plain = make(p=2, adjacency=chain, contiguous=False)
        assert not plain.contiguous and said(plain, "adjacency is not used")
        assert not make(p=2, allow_unserved="no", all_sites="no", contiguous="no").may_leave_out
        assert make(p=2, required=3).required.sum() == 1
        with pytest.raises(mccp.InputError, match="True or False"):
            make(p=2, allow_unserved="perhaps")
    with pytest.raises(mccp.InputError, match="saved as JSON"):
        solve(plain).save(tmp_path / "x.xlsx")
    assert not list(tmp_path.iterdir())
