"""OR-Library's graphs, TSPLIB, CVRPLIB and UflLib."""

import numpy as np
import pandas as pd
import pytest

import mccp

HEAD = "NAME : six\nDIMENSION : 6\nEDGE_WEIGHT_TYPE : EUC_2D\n"
NODES = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8.5\n4 40 0\n6 46 8\n5 43 4\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 6\n3 6\n4 2\n5 2\n6 2\nDEPOT_SECTION\n 1\n -1\nEOF\n"
EXPLICIT = (
    "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}"
)
PMED = " 4 5 1\n 1 2 2\n 2 3 4\n 3 4 3\n 4 1 20\n 2 1 7\n"
UFL = "FILE: two.txt\n2 3 0\n1 5 1 2 9\n2 3 7 6 2\n"
CAP = "2 3\n1 5\n1 3\n1\n1 7\n1\n2 6\n1\n9 2\n"


@pytest.mark.parametrize(
    ("text", "options", "optimum"),
    [
        (PMED, {}, 18),
        (HEAD + NODES + "EOF\n", {"p": 2}, 15 + np.hypot(3, 4.5)),
        (HEAD + NODES, {"p": 2, "format": "tsplib-floor"}, 20),
        (HEAD + "CAPACITY : 12\n" + NODES + DEMANDS, {}, 15 + np.hypot(3, 4.5)),
        (EXPLICIT.format("UPPER_ROW", "1 5 9\n2 7 3"), {"p": 1}, 10),
        (EXPLICIT.format("LOWER_DIAG_ROW", "0 1 0 5 2 0 9 7 3 0"), {"p": 2}, 3),
        (UFL, {}, 13),
        (CAP, {"format": "uncapacitated"}, 13),
    ],
)
def test_each_format_gives_its_optimum(write, text, options, optimum):
    result = mccp.solve(mccp.read(write("file", text), **options), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_tsplibs_degrees_have_minutes(write):
    text = "DIMENSION: 1\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 38.30 -20.45\n"
    assert mccp.read(write("g.tsp", text), p=1).points[0] == pytest.approx([-20.75, 38.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PMED[:-7], "cut off"),
        (HEAD + NODES[:-7], "has 15 numbers, and needs 18"),
        (HEAD + NODES.replace("5 43", "4 43"), "each of its 6 nodes once"),
        (HEAD.replace("EUC", "MAN") + NODES, "MAN_2D"),
        (UFL[:-3], "take 13 numbers"),
    ],
)
def test_a_damaged_file_is_refused(write, text, cause):
    with pytest.raises(mccp.InputError, match=cause):
        mccp.read(write("file", text), p=1)


@pytest.mark.parametrize("name", ["pmed1", "pmed10", "kcapmo1"])
def test_published_files_reach_their_optima(benchmarks, name):
    if not (folder := benchmarks / "uncapacitated").is_dir():
        pytest.skip("these files are not among those that mccp fetches")
    best = pd.read_csv(folder / "best.csv").set_index("instance")["value"][name]
    instance = mccp.read(folder / f"{name}.txt", format="uncapacitated" if "cap" in name else None)
    assert mccp.solve(instance, "exact").objective == pytest.approx(best, abs=1e-3)
