"""Tables of plants and of lanes, in the layouts that people use."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from mills import TABLES, read

import mccp

LANES = [[9, 1], [2, np.inf]]
ALL_LANES = TABLES["in.csv"] + TABLES["out.csv"].partition("\n")[2]


@pytest.mark.parametrize(
    "lanes",
    [
        TABLES["in.csv"],
        unicodedata.normalize("NFD", TABLES["in.csv"]),
        TABLES["in.csv"].replace("r W", "r\N{NO-BREAK SPACE}W", 1),
        "Plant;Depot;Cost\nMünster Works;D1;€9,00\nMünster Works;D2;€1,00\nSouth;D1;€2,00\n",
        "to,from,cost\nD1,Münster Works,9\nD2,Münster Works,1\nD1,South,2\nD2,South,n/a\n",
        ",D1,D2\nMünster Works,9,1\nSouth,2,\n",
        ",South,Münster Works\nD2,,$1\nD1,$2,$9\n",
    ],
)
def test_a_table_of_lanes(tmp_path, lanes):
    assert read(tmp_path, {"in.csv": lanes}).plants.lane_cost.tolist() == LANES


@pytest.mark.parametrize(
    "lanes", [ALL_LANES, ",D1,D2,c1,c2\nMünster Works,9,1,,\nSouth,2,,,\nD1,,,1,4\nD2,,,3,2\n"]
)
def test_the_lanes_may_stand_among_the_distances(tmp_path, lanes):
    joined = read(tmp_path, {"all.csv": lanes}, distances="all.csv", inbound=None)
    assert joined.fingerprint() == read(tmp_path).fingerprint()


def test_all_tables_in_one_workbook(tmp_path):
    expected, book = read(tmp_path), tmp_path / "network.xlsx"
    with pd.ExcelWriter(book) as writer:
        for name in TABLES:
            pd.read_csv(tmp_path / name).to_excel(writer, sheet_name=name[:-4], index=False)
    instance = mccp.read(
        book, sheet="clients", sites=book, sites_sheet="sites", plants=book, plants_sheet="plants",
        distances=book, distances_sheet="out", inbound=book, inbound_sheet="in", split=True,
    )  # fmt: skip
    assert instance.fingerprint() == expected.fingerprint()


def test_the_headers_of_plants(tmp_path):
    table = "Factory,Capacity,Fixed cost,Production cost\nMünster Works,15,$7,0\nSouth,100,$3,0.5\n"
    assert read(tmp_path, {"plants.csv": table}).fingerprint() == read(tmp_path).fingerprint()
    table = "Name,A,B\nMünster Works,unlimited,7\nSouth,100,3\n"
    columns = {"supply": "A", "plant_opening_cost": "B"}
    plants = read(tmp_path, {"plants.csv": table}, columns=columns).plants
    assert plants.supply.tolist() == [[np.inf], [100]] and plants.opening_cost.tolist() == [7, 3]


def test_supplies_are_matched_to_the_types_by_name(tmp_path):
    tables = {
        "clients.csv": "id,demand_dry,demand_cold\nc1,1,2\nc2,3,4\n", "sites.csv": "id\nD1\nD2\n",
        "plants.csv": "id,supply_cold,supply_dry\nMünster Works,6,0\nSouth,0,4\n",
    }  # fmt: skip
    assert read(tmp_path, tables, p=1).plants.supply.tolist() == [[0, 6], [4, 0]]


def test_lanes_from_coordinates(tmp_path):
    instance = read(tmp_path, inbound=None, inbound_cost=0.1)
    assert instance.plants.lane_cost[:, 0] == pytest.approx([0.1 * np.hypot(400, 250), 35])


@pytest.mark.parametrize(
    "tables, options, message",
    [
        ({"in.csv": TABLES["in.csv"].replace("Works,D1", "Work,D1")}, {}, "mean 'Münster Works'"),
        ({"in.csv": TABLES["in.csv"].replace("South", "North")}, {}, "no distance for plant South"),
        ({"in.csv": TABLES["in.csv"].replace("9", "-9")}, {}, "plant Münster Works to site D1"),
        ({"in.csv": TABLES["in.csv"].replace("9", "dear")}, {}, "line 2: 'cost' is 'dear'"),
        ({"plants.csv": TABLES["plants.csv"].replace("100", "")}, {}, "line 3: 'supply' is empty"),
        ({"plants.csv": "id\nSouth\nSouth\n"}, {}, "South"),
        ({"plants.csv": "id\nSouth\n"}, {"inbound": None}, "no coordinates"),
        ({}, {"inbound": None}, "straight lines"),
        ({"out.csv": ALL_LANES}, {"inbound": None, "plants": None}, "If those are plants"),
        ({"out.csv": f"{ALL_LANES}South,c1,1\n"}, {"inbound": None}, "straight to the client c1"),
    ],
)
def test_a_bad_table_names_its_fault(tmp_path, tables, options, message):
    with pytest.raises(mccp.InputError, match=message):
        read(tmp_path, tables, **options)


def test_a_benchmark_file_of_two_echelons(tmp_path):
    """One plant, two depots and two customers."""
    text = "1 2 2\n10\n10\n30 7\n9 1\n20 20\n20 20\n1 2\n3 3\n"
    (tmp_path / "two.txt").write_text(text)
    result = mccp.solve(mccp.read(tmp_path / "two.txt"), threads=1)
    assert (result.status, result.objective) == ("optimal", 7 + 20 + 20 * 1 + 20 * 3)
    (tmp_path / "two.txt").write_text(text[:-4])
    with pytest.raises(mccp.InputError, match="is cut off"):
        mccp.read(tmp_path / "two.txt")
