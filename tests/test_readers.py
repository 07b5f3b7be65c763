"""Files as people save them read like a clean one, and bad ones name their fault."""

import io
import json
import math
import re
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import ROOT

import mccp

HEADER = ["id", "lat", "lon", "demand"]
ROWS = [
    ["007", 48.5, 2.25, 1200],
    ["060750479.01", 48.75, 2.5, 3.5],
    ["Müller; & Co, SA", 49.125, -1.5, 40],
]
DAT = "3 2\n0 0 10 4\n3 4 10 5\n9 9 10 6\n"
LIBRARY = " 1 7\n 3 1 15\n 1 0 0 4\n 2 3 5 5\n 3 1 2 6\n"


def text_of(separator=",", decimal=".", header=HEADER, rows=ROWS, end="\n"):
    def cell(value):
        return f'"{value}"' if isinstance(value, str) else str(value).replace(".", decimal)

    return (
        end.join([separator.join(header), *(separator.join(map(cell, row)) for row in rows)]) + end
    )


def workbook(rows, **more_sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for sheet, content in [
        (book.active, rows),
        *((book.create_sheet(k), v) for k, v in more_sheets.items()),
    ]:
        for row in content:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def geojson():
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"id": name, "demand": demand},
        }
        for name, lat, lon, demand in ROWS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


SAVED = {
    "clean": text_of(),
    "utf-8 mark": text_of().encode("utf-8-sig"),
    "utf-16": text_of("\t", end="\r\n").encode("utf-16"),
    "utf-16 unmarked": text_of().encode("utf-16-le"),
    "windows-1252": text_of().encode("cp1252"),
    "bare CR": text_of(end="\r"),
    "pipes": text_of("|"),
    "blanks": text_of(" "),
    "decimal commas": text_of(";", ","),
    "thousands": text_of(";", ",").replace("1200", "1.200"),
    "quoted thousands": text_of().replace("1200", '"1,200"'),
    "declared separator": "sep=;\n" + text_of(";"),
    "synonyms": text_of(header=["Customer ID", " LATITUDE", "Long", "Quantity (kg)"]),
    "other order": text_of(header=HEADER[::-1], rows=[row[::-1] for row in ROWS]),
    "title": "Customers, as of May\n\n" + text_of(),
    "empty rows": text_of(end="\n,,,\n\n"),
    "extra columns": text_of(header=[*HEADER, "note"], rows=[[*row, "a\nb"] for row in ROWS]),
    "workbook": workbook([HEADER, *ROWS]),
    "workbook with title": workbook(
        [["Customers"], [], HEADER, ROWS[0], [], *ROWS[1:]], notes=[["hello"]]
    ),
    "geojson": geojson(),
}


def assert_is_the_table(instance):
    clean = mccp.Instance(
        points=[row[2:0:-1] for row in ROWS],
        demand=[row[3] for row in ROWS],
        p=2,
        metric="great_circle",
    )
    assert instance.fingerprint() == clean.fingerprint()
    assert [instance.client_id(i) for i in range(3)] == [row[0] for row in ROWS]


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_instance(write, way):
    assert_is_the_table(mccp.read(write("any.name", SAVED[way]), p=2))


def test_frames_read_like_files():
    geopandas = pytest.importorskip("geopandas")
    frame = pd.DataFrame(ROWS, columns=HEADER)
    assert_is_the_table(mccp.read(frame, p=2))
    assert_is_the_table(mccp.read(frame.set_index("id"), p=2))
    shapes = geopandas.points_from_xy(frame.lon, frame.lat, crs=4326)
    assert_is_the_table(
        mccp.read(geopandas.GeoDataFrame(frame[["id", "demand"]], geometry=shapes), p=2)
    )


BAD = [
    ("", "is empty"),
    ("id,x,y\n", "no rows"),
    ("id,x,y\na,1,2\nTotal,1,2\n", "line 3: this looks like a row of totals"),
    ("id,x,y\na,1,2\na,3,4\n", "line 3: the id 'a' is also on line 2"),
    ("id,x,y,demand\na,1,2,-1\n", "line 2.*negative"),
    ("id,x,y,demand\na,1,2,NaN\n", "line 2.*finite"),
    ("id,x,y,demand\na,1,inf,2\n", "line 2.*finite"),
    ("id,x,y,demand\na,1,2,3\nb,1", "line 3: 'y' is empty"),
    ("id,x,y\na,1,two\n", "line 2: 'y' is 'two'"),
    ("id,x,y\na,1,5,2,5\n", "line 2: has 5 cells"),
    ('id,x,y\n"a,1,2\nb,3,4\n', "line 2: a quote"),
    ("id;x;y;demand\na;1;2;1,200\n", "line 2.*--decimal"),
    ("id,x,y,weight\na,1,2,3\n", "--column demand=weight"),
    ("id,x,y,qty,volume\na,1,2,3,4\n", "'qty' and 'volume'.*--column demand="),
    ("id,x,y,lat,lon\na,1,2,3,4\n", "both x, y and latitude"),
    ("id,lat,lon\na,120,40\n", "line 2.*swapped"),
    ("id,foo,bar\na,1,2\n", "no coordinates.*--column lat="),
    (workbook([HEADER, *ROWS], other=[HEADER, *ROWS]), "several sheets.*--sheet"),
    (workbook([HEADER, *ROWS])[:900], "damaged"),
    (
        '{"type": "FeatureCollection", "features": [{"geometry": null}]}',
        "feature 1: is not a point",
    ),
    (DAT.replace("3 2", "4 2"), "line 4: the file is cut off"),
    (DAT.replace("3 2", "2 2"), "line 4: there are more lines"),
    (DAT.replace("4 10", "x 10"), "line 3: y is 'x'"),
    (DAT.replace("10 6", "10 -6"), "line 4: demand.*negative"),
    (DAT.replace("3 2", "1000000000 2"), "past the limit"),
    (LIBRARY.replace(" 2 3 5", " 1 3 5"), "line 4: the id 1 is also on line 3"),
    (f"2\n{LIBRARY}{LIBRARY}", "holds 2 problems.*--number"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_a_bad_file_is_named_with_its_cause(write, content, message):
    with pytest.raises(mccp.InputError, match=f"bad.file.*{message}"):
        mccp.read(write("bad.file", content), p=1)


def test_options_settle_what_is_ambiguous(write):
    path = write("a.csv", "id;x;y;demand\na;1;2;1,200\n")
    assert [mccp.read(path, p=1, decimal=mark).demand[0, 0] for mark in ".,"] == [1200, 1.2]
    path = write("b.csv", "key,east,north,weight\na,1,2,3\n")
    instance = mccp.read(path, p=1, columns={"x": "east", "y": "north", "weight": "weight"})
    assert (instance.weight[0], instance.demand[0, 0]) == (3, 1)
    assert "each row counts 1" in instance.notes[0]
    path = write("c.xlsx", workbook([HEADER, ROWS[0]], other=[HEADER, *ROWS]))
    assert_is_the_table(mccp.read(path, p=2, sheet="other"))


def test_a_workbook_that_unpacks_too_far_is_refused(write, monkeypatch):
    from mccp.problem import limits

    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.UNPACKED_BYTES._replace(most=1000))
    content = workbook([HEADER, *ROWS])
    assert zipfile.is_zipfile(io.BytesIO(content))
    with pytest.raises(mccp.InputError, match="unpacked bytes is past the limit"):
        mccp.read(write("big.xlsx", content), p=1)


def test_benchmark_formats_are_told_apart_by_content(write):
    dat = mccp.read(write("a.txt", DAT.replace(" ", "\t").replace("\n", "\t\r")))
    assert (dat.p, dat.capacity[0, 0], dat.distances.between(0, 1)) == (2, 10, 5)
    one = mccp.read(write("b.dat", LIBRARY))
    assert one.distances.between(0, 1) == 5  # 5.83, rounded down
    assert (
        mccp.read(
            write("c.dat", f"2\n{LIBRARY.replace('15', '99')}{LIBRARY}"), number=2
        ).fingerprint()
        == one.fingerprint()
    )


def test_types_join_by_name(write):
    clients = write("c.csv", "id,x,y,demand_a,Demand B\nc,0,0,1,2\n")
    instance = mccp.read(
        clients, sites=write("s.csv", "id,x,y,capacity_b,capacity_a\ns,0,0,20,10\n"), p=1
    )
    assert instance.capacity.tolist() == [[10, 20]]
    with pytest.raises(mccp.InputError, match="capacity_a, capacity_b"):
        mccp.read(clients, sites=write("s.csv", "id,x,y,capacity_a\ns,0,0,20\n"), p=1)


DISTANCES = {
    "wide": "client,t,s\n02,4,3\n01,,1.5\n",
    "wide without a corner": ",t,s\n02,4,3\n01,,1.5\n",
    "wide, sites down": "site,01,02\ns,1.5,3\nt,,4\n",
    "wide, recased and reordered": "S,T,CLIENT\n3,4,02\n1.5,,01\n",
    "long": "from,to,km\n01,s,1.5\n02,s,3\n02,t,4\n",
    "long, odd names": "km;depot;who\n1,5;s;01\n3;s;02\n4;t;02\n4;t;02\n",
}


@pytest.mark.parametrize("way", [*DISTANCES, "npy"])
def test_distances_join_by_id_and_a_missing_pair_is_forbidden(write, tmp_path, way):
    expected = [[1.5, math.inf], [3, 4]]
    np.save(path := tmp_path / "d.npy", expected)
    path = write("d.csv", DISTANCES[way]) if way in DISTANCES else path
    instance = mccp.read(
        write("c.csv", "id,demand\n01,1\n02,1\n"),
        sites=write("s.csv", "id\ns\nt\n"),
        distances=path,
        p=1,
    )
    assert instance.distances.between(np.arange(2)[:, None], np.arange(2)).tolist() == expected


def test_faulty_distances_are_refused(write, tmp_path):
    files = {
        "source": write("c.csv", "id,demand\n01,1\n02,1\n"),
        "sites": write("s.csv", "id\ns\n"),
        "p": 1,
    }
    np.save(tmp_path / "objects.npy", np.array([[{}], [{}]]))
    np.save(tmp_path / "shape.npy", np.ones((3, 3)))
    for distances, message in [
        (write("a.csv", "from,to,km\n01,s,1\n2,s,3\n"), "no distance for client 02"),
        (write("b.csv", "from,to,km\n01,s,1\n01,s,2\n02,s,3\n"), "line 3: this pair has another"),
        (tmp_path / "objects.npy", "no plain numbers"),
        (tmp_path / "shape.npy", r"shape \(3, 3\), for 2 clients and 1 sites"),
    ]:
        with pytest.raises(mccp.InputError, match=message):
            mccp.read(distances=distances, **files)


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
    assert instance.distances.between(0, 1) == 12


def test_every_benchmark_file_reads(benchmarks):
    files = [*benchmarks.glob("*/*.dat"), *benchmarks.glob("orlib/*"), *benchmarks.glob("mccp/*")]
    assert len(files) > 70
    for path in files:
        assert mccp.read(path).n_clients >= 25


@pytest.mark.parametrize(
    ("name", "value"), [("pmedcap01", 713), ("SJC1", 17288.99), ("P3038_600", 122710.59)]
)
def test_published_solutions_have_their_stated_values(benchmarks, name, value):
    path = next(path for path in benchmarks.glob(f"*/{name}.*") if path.parent.name != "solutions")
    solution = mccp.evaluate(mccp.read(path), np.loadtxt(benchmarks / "solutions" / f"{name}.txt"))
    assert solution.feasible
    assert solution.objective == pytest.approx(value, abs=0.01)


def test_our_stored_solutions_are_below_the_table(benchmarks):
    known = pd.read_csv(ROOT / "data/best_known.csv").set_index(["instance", "problem"])["value"]
    files = list((ROOT / "experiments/solutions").glob("*.txt"))
    assert files
    for path in files:
        name, problem = path.stem.split(".")
        instance = mccp.read(next(benchmarks.glob(f"*/{name}.dat")), problem=problem)
        solution = mccp.evaluate(instance, np.loadtxt(path))
        assert solution.feasible
        assert solution.objective < known[name, problem] - 0.02


@pytest.mark.parametrize("limit", ["ROWS", "TABLE_CELLS"])
def test_a_table_is_refused_one_row_past_a_limit(write, monkeypatch, limit):
    from mccp.problem import limits

    most = 50 if limit == "ROWS" else 100
    monkeypatch.setattr(limits, limit, getattr(limits, limit)._replace(most=most))
    rows = "Depots\n\nx,y\n" + "1,2\n" * 50
    assert mccp.read(write("full.csv", rows), p=1).n_clients == 50
    with pytest.raises(mccp.InputError, match=f"past the limit of {most}"):
        mccp.read(write("over.csv", rows + "3,4"), p=1)


@pytest.mark.parametrize(("encoding", "noted"), [("utf-8", 0), ("utf-16", 0), ("cp1251", 2)])
def test_a_guessed_code_page_is_noted_for_each_table(write, encoding, noted):
    city = "Київ"
    content = f"id,x,y\n{city},0,0\nb,1,1\n".encode(encoding)
    instance = mccp.read(write("c.csv", content), sites=write("s.csv", content), p=1)
    assert sum("Windows-1252" in note for note in instance.notes) == noted


FLAGS = "k1,50.1,8.1,Store,Y,X\nk2,50.2,8.2,Store,Y,N\nk3,51.1,9.1,Depot,N,N\n"


@pytest.mark.parametrize("title", ["", "Shops\n\n", "id,2024,Name,Store list\n"])
@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("ref,latitude,longitude,kind,active,vip", {}),
        ("ref,north,east,kind,active,vip", {"lat": "north", "lon": "east"}),
        ("ref,2,1,kind,active,vip", {"lat": "2", "lon": "1"}),
    ],
)
def test_a_data_row_full_of_telling_words_is_not_the_header(write, title, header, columns):
    instance = mccp.read(write("a.csv", f"{title}{header}\n{FLAGS}"), p=1, columns=columns)
    assert instance.points.tolist() == [[8.1, 50.1], [8.2, 50.2], [9.1, 51.1]]


def test_the_header_is_found_without_numbers_and_missed_where_there_is_none(write):
    words = write("a.csv", "ref,kind,vip\nk1,Store,Y\nk2,Depot,N\n")
    assert mccp.read(words, distances=np.ones((2, 2)), p=1).table.header[0] == "ref"
    with pytest.raises(mccp.InputError, match="line 1: looks like data"):
        mccp.read(write("b.csv", "k1,5\nk2,7\nk3,9\n"), distances=np.ones((2, 2)), p=1)
    bare = write("d.csv", "a,b,4\nb,a,5\n")
    instance = mccp.read(write("c.csv", "id\na\nb\n"), distances=bare, p=1)
    assert instance.distances.between([0, 1], [1, 0]).tolist() == [4, 5]


def with_sheet_text(content, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if "sheet1" in name:
                part, count = re.subn(old, new, part)
                assert count
            target.writestr(name, part)
    return file.getvalue()


NO_VALUE = rb"<v ?/>|<v></v>"


@pytest.mark.parametrize("role", ["id", "demand", "min_load", "required", "forbidden"])
def test_a_formula_without_a_value_is_an_error_that_names_its_cell(write, role):
    content = workbook([["x", "y", role], [0, 0, 1], [1, 1, "=2-2"]])
    for saved in (content, with_sheet_text(content, NO_VALUE, b"<v>0</v>")):  # as XlsxWriter does
        with pytest.raises(
            mccp.InputError, match=r"cell C3: the formula =2-2 .* calculate and save"
        ):
            mccp.read(write("a.xlsx", saved), p=1)


def test_formulas_in_distances_are_errors_and_others_are_harmless(write):
    clients = write("c.xlsx", workbook([["id", "remark"], ["a", "=1+1"], ["b", "fine"]]))
    for rows in ([["id", "a", "b"], ["a", 0, "=1+1"]], [["from", "to", "km"], ["a", "b", "=1+1"]]):
        with pytest.raises(mccp.InputError, match="cell C2"):
            mccp.read(clients, distances=write("d.xlsx", workbook(rows)), p=1)
    assert mccp.read(clients, distances=np.ones((2, 2)), p=1).n_clients == 2
    content = workbook([["x", "y", "min_load"], [0, 0, "=1+1"]])
    stored = with_sheet_text(content, NO_VALUE, b"<v>2</v>")
    assert mccp.read(write("a.xlsx", stored), p=1).min_load[0, 0] == 2
    empty_text = with_sheet_text(content, rb'r="C2"', b'r="C2" t="str"')
    assert mccp.read(write("a.xlsx", empty_text), p=1).min_load[0, 0] == 0


def test_a_merged_cell_counts_for_all_that_it_covers(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Shops"], ["x", "y", "min_load", "required"], [1, 2, 5, "yes"], [3, 4], [7, None, 2]]
    for row in rows:
        book.active.append(row)
    for cells in ("A1:D1", "C3:C4", "D3:D4", "A5:B5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    instance = mccp.read(tmp_path / "a.xlsx", p=2)
    assert instance.min_load.ravel().tolist() == [5, 5, 2]
    assert instance.required.tolist() == [True, True, False]
    assert instance.points[2].tolist() == [7, 7]
