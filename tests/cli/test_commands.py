"""The commands, tried as a new user would."""

import json
import re

import pandas as pd
import pytest
from running import QUICK, ROOT
from samples import FIJI

import mccp

DAT = ROOT / "tests/formats/instance.dat"


def test_solve_then_check_and_catch_tampering(cli, tmp_path):
    assert "optimal" in cli("solve", DAT, *QUICK, "--out", "r.json")
    assert "multipliers prove" in cli("check", DAT, "r.json")
    honest = json.loads((tmp_path / "r.json").read_text())
    for change, message in [
        ({"objective": 1.0}, "the objective is"),
        ({"assignment": [0] * 12}, "overloaded"),
        ({"multipliers": [0.0] * 12, "bound_kind": "lagrangian"}, "multipliers prove a bound of 0"),
    ]:
        (tmp_path / "bad.json").write_text(json.dumps(honest | change))
        assert message in cli("check", DAT, "bad.json", code=1)


def test_exit_codes(cli):
    assert "cannot be read" in cli("solve", "missing.dat", code=2)
    assert "short by" in cli("solve", DAT, "-p", 1, code=3)
    assert "Raise alpha" in cli("solve", DAT, "--method", "sr", "--param", "alpha=0.001", code=4)


def test_outputs_are_checked_before_the_solve_and_inputs_are_safe(cli, write):
    path = write("fiji.csv", FIJI)
    assert "is an input" in cli("solve", path, "-p", 2, "--out", "fiji.csv", code=2)
    output = cli("solve", path, "-p", 2, "--out", "nowhere/zones.csv", code=2)
    assert "cannot be written" in output
    assert "status" not in output
    assert path.read_text() == FIJI


def test_a_range_of_p_gives_a_table_and_a_curve(cli, tmp_path):
    cli("solve", DAT, "-p", "2-5", *QUICK, "--out", "p.csv", "--plot", "p.svg", "--plot", "p.html")
    table = pd.read_csv(tmp_path / "p.csv")
    assert table["status"][0] == "infeasible"
    assert table["objective"][1:].is_monotonic_decreasing
    assert "centres (p)" in (tmp_path / "p.svg").read_text()


def test_generated_folders_read_back_the_same(cli, tmp_path):
    from mccp.io.generators import paper_instance, paper_size, tight_instance

    cli("generate", "paper", "--group", 1, "--seed", 4, "--out", "a")
    cli("generate", "tight", "--clients", 200, "-p", 8, "--fill", 0.95, "--out", "b")
    assert mccp.read(tmp_path / "a").fingerprint() == paper_instance(1, 10, 4).fingerprint()
    tight = mccp.read(tmp_path / "b")
    assert tight.fingerprint() == tight_instance(200, 8, 0.95).fingerprint()
    assert tight.demand.sum() / (8 * tight.capacity[0, 0]) == pytest.approx(0.95, abs=0.01)
    assert paper_size(10, 10, 0) == (8000, 2400, 10)


def test_methods_lists_every_parameter(cli):
    output = cli("methods")
    assert all(word in output for word in ("hsrvf", "gamma", "0.25", "dispersion_reduction"))


def test_published_faults_are_named(cli, benchmarks):
    assert "overloaded by 390" in cli(
        "check", benchmarks / "tsplib/u724_010.dat", benchmarks / "solutions/u724_010.txt", code=1
    )
    assert "fits nowhere: its demand is 654" in cli(
        "solve", benchmarks / "infeasible/SJC324_25.dat", code=3
    )


@pytest.mark.parametrize(
    ("capacity", "value"), [((), "2848268129.71"), (("--capacity", 250000), "3049574528.44")]
)
def test_san_francisco_from_its_three_files(cli, benchmarks, capacity, value):
    folder = benchmarks / "san_francisco"
    files = (
        folder / "tracts.csv",
        "--sites",
        folder / "stores.csv",
        "--distances",
        folder / "road_distances.csv",
    )
    columns = "--column", "id=NAME", "--column", "demand=POP2000", "--column", "weight=POP2000"
    output = cli("solve", *files, *columns, "-p", 4, *capacity, "--method", "exact")
    assert f"optimal\nobjective   {value}" in output


def test_reductions_gap_and_solver_options_as_flags(cli, tmp_path):
    cli(
        "solve", DAT, "--method", "milp", "--param", "reduction=sr(0.9)+safe", "--gap", 0.001,
        "--warm-start", "greedy", "--solver-option", "presolve=off", "--solver-log", "s.log",
    )  # fmt: skip
    assert "HiGHS" in (tmp_path / "s.log").read_text()
    assert "is an input" in cli("solve", DAT, "--solver-log", DAT, code=2)


def test_a_range_of_p_is_whole_if_each_takes_just_its_share(cli, write, monkeypatch):
    from mccp.runtime.clock import current_clock
    from mccp.scenarios import ranges

    def to_the_limit(request, *others):
        result = solve_request(request, *others)
        monkeypatch.setattr(current_clock(), "_lost", current_clock()._lost - request.time_limit)
        return result

    solve_request = ranges.solve_request
    monkeypatch.setattr(ranges, "solve_request", to_the_limit)
    shops = write("s.csv", "x,y\n" + "".join(f"{k},0\n" for k in range(30)))
    shown = cli("solve", shops, "-p", "4-6", "--time-limit", 3000, "--method", "greedy")
    assert re.findall(r"^ *(\d+) +(?:feasible|optimal)", shown, re.M) == ["4", "5", "6"]


def test_a_range_of_p_ends_with_its_time_and_spans_the_range(cli, write, monkeypatch):
    from mccp.runtime.clock import current_clock
    from mccp.scenarios import ranges

    def slowly(request, *others):
        result = solve_request(request, *others)
        monkeypatch.setattr(current_clock(), "_lost", current_clock()._lost - 1000)
        return result

    solve_request = ranges.solve_request
    monkeypatch.setattr(ranges, "solve_request", slowly)
    shops = write("s.csv", "x,y\n" + "".join(f"{k},0\n" for k in range(30)))
    shown = cli("solve", shops, "-p", "1-17", "--time-limit", 3500, "--method", "greedy")
    assert "only 3 of 17" in shown
    assert re.findall(r"^ *(\d+) +(?:feasible|optimal)", shown, re.M) == ["1", "9", "17"]
