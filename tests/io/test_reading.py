"""Files as people save them read like a clean one, and bad ones name their fault."""

import pandas as pd
import pytest
from samples import DAT, HEADER, LIBRARY, ROWS, SAVED, workbook

import mccp

pytestmark = pytest.mark.usefixtures("in_flags")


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
    path = write("c.xlsx", workbook([HEADER, ROWS[0]], other=[HEADER, *ROWS]))
    assert_is_the_table(mccp.read(path, p=2, sheet="other"))


def test_types_join_by_name(write):
    clients = write("c.csv", "id,x,y,demand_a,Demand B\nc,0,0,1,2\n")
    instance = mccp.read(
        clients, sites=write("s.csv", "id,x,y,capacity_b,capacity_a\ns,0,0,20,10\n"), p=1
    )
    assert instance.capacity.tolist() == [[10, 20]]
    with pytest.raises(mccp.InputError, match="capacity_a, capacity_b"):
        mccp.read(clients, sites=write("s.csv", "id,x,y,capacity_a\ns,0,0,20\n"), p=1)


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
