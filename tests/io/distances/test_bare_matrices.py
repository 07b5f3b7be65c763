"""Distances as routing engines and data frames save them."""

import json

import numpy as np
import pandas as pd
import pytest

import mccp
from mccp.io.units import unit_of

TIMES = np.array([[5.0, 70], [6.5, 80], [90, np.inf], [99, 8]])
CLIENTS, SITES = pd.DataFrame({"id": list("abcd")}), pd.DataFrame({"id": ["north", "south"]})
ROWS = [[None if time == np.inf else time for time in row] for row in TIMES.tolist()]
PAIRS = [(c, s, ROWS[i][j]) for i, c in enumerate("abcd") for j, s in enumerate(SITES["id"])]
VALHALLA = [
    [{"from_index": i, "to_index": j, "time": t, "distance": 1} for j, t in enumerate(row)]
    for i, row in enumerate(ROWS)
]
FILES = {
    "bare": (pd.DataFrame(ROWS).to_csv(index=False, header=False), None),
    "pandas": (pd.DataFrame(ROWS).to_csv(), None),
    "pandas without its index": (pd.DataFrame(ROWS).to_csv(index=False), None),
    "OSRM": (json.dumps({"code": "Ok", "durations": ROWS}), "s"),
    "Valhalla": (json.dumps({"sources_to_targets": VALHALLA, "units": "kilometers"}), "s"),
    "r5": (
        "from_id,to_id,travel_time_p50\n" + "".join(f"{c},{s},{t or 'NA'}\n" for c, s, t in PAIRS),
        "min",
    ),
    "QNEAT3": (
        "origin_id,destination_id,entry_cost,network_cost,exit_cost,total_cost\n"
        + "".join(f"{c},{s},1,2,1,{t or 'NULL'}\n" for c, s, t in PAIRS),
        None,
    ),
}


def table_of(instance):
    return instance.costs(np.arange(instance.n_clients)[:, None], np.arange(2)[None])


@pytest.mark.parametrize("tool", FILES)
def test_each_tools_table_gives_the_same_matrix_and_keeps_its_unit(write, tool):
    text, unit = FILES[tool]
    instance = mccp.read(CLIENTS, sites=SITES, distances=write("d", text), p=2)
    assert (table_of(instance) == TIMES).all() and unit_of(instance) == unit
    assert any("in file order" in note for note in instance.notes) == (tool not in ("r5", "QNEAT3"))


def test_a_matrix_still_lines_up_once_a_bad_row_is_left_out(write):
    clients = write("c.csv", "id,demand\na,1\nb,many\nc,1\nd,1\n")
    distances = write("d.csv", FILES["bare"][0])
    instance = mccp.read(clients, sites=SITES, distances=distances, p=2, skip_bad_rows=True)
    assert (table_of(instance) == TIMES[[0, 2, 3]]).all()


def test_the_distances_can_be_a_sheet_of_the_clients_workbook(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "all.xlsx") as book:
        CLIENTS.to_excel(book, sheet_name="homes", index=False)
        pd.DataFrame(ROWS, CLIENTS["id"], SITES["id"]).to_excel(book, sheet_name="times")
    instance = mccp.read(path, sheet="homes", sites=SITES, distances_sheet="times", p=2)
    assert (table_of(instance) == TIMES).all()


def test_ids_that_were_saved_as_decimals_still_join(write):
    rows = (f"{i + 1}.0,{j + 1}.0,{TIMES[i, j]}\n" for i in range(4) for j in range(2))
    clients, sites = pd.DataFrame({"id": [1, 2, 3, 4]}), pd.DataFrame({"id": [1, 2]})
    table = write("d.csv", "from,to,time\n" + "".join(rows))
    assert (table_of(mccp.read(clients, sites=sites, distances=table, p=2)) == TIMES).all()


def test_an_engines_error_is_passed_on(write):
    answer = write("d.json", json.dumps({"code": "TooBig", "message": "Too many coordinates"}))
    with pytest.raises(mccp.InputError, match="Too many coordinates"):
        mccp.read(CLIENTS, sites=SITES, distances=answer, p=2)


@pytest.mark.parametrize(
    "file", ["bare.csv", "pd0.csv", "pd1.csv", "osrm.json", "valh.json", "na.csv", "qneatnull.csv"]
)
def test_files_from_other_programs(cases, file):
    folder, has_gap = cases / "matrix-files", file in ("na.csv", "qneatnull.csv")
    instance = mccp.read(folder / "c.csv", sites=folder / "s.csv", distances=folder / file, p=2)
    assert instance.distances.has_gaps == has_gap
    assert has_gap or mccp.solve(instance, "exact").objective == pytest.approx(128.27)
