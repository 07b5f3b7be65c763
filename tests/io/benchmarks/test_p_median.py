"""The benchmark formats, and the published and stored solutions."""

import numpy as np
import pandas as pd
import pytest
from running import ROOT
from samples import DAT, LIBRARY

import mccp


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


def test_our_stored_territories_are_connected_and_below_the_table(benchmarks):
    if not (benchmarks / "territories").is_dir():
        pytest.skip("the territories are not among the benchmark files")
    files = list((ROOT / "experiments/solutions/contiguous").glob("*.txt"))
    assert files
    for path in files:
        folder = next(benchmarks.glob(f"territories/*/{path.stem}"))
        table = pd.read_csv(folder.with_name("best.csv")).query("contiguous == 'yes'")
        rows = table[table["instance"] == path.stem]
        if folder.parent.name == "states":
            case = rows.iloc[0]
            options = {name: case[name].item() for name in ("p", "min_load", "capacity")}
            options |= {"columns": {"weight": "weight"}, "squared": True}
        else:
            case = rows[rows["p"].isna()].iloc[0]
            options = {"columns": {"weight": "demand", "opening_cost": "opening_cost"}}
        instance = mccp.read(folder, contiguous=True, crs="none", **options)
        solution = mccp.evaluate(instance, np.loadtxt(path))
        assert solution.feasible and solution.objective < float(case["value"])
