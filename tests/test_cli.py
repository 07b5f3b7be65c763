"""The commands, tried as a new user would."""

import hashlib
import http.server
import json
import threading
import zipfile

import openpyxl
import pandas as pd
import pytest
from conftest import ROOT

import mccp

QUICK = ("--max-iterations", 2000, "--threads", 1)
DAT = ROOT / "tests/formats/instance.dat"
FIJI = """name,latitude,longitude,demand
=1+1,-16.80,179.95,1
<script>alert(1)</script>,-16.85,-179.95,1
007,-16.75,-179.90,1
Suva $x^$,-18.14,178.44,1
Nausori,-18.03,178.56,1
Navua,-18.22,178.18,1
"""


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


@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_fiji_becomes_two_zones_and_text_stays_text(cli, write, tmp_path, problem):
    outs = [word for name in ("z.csv", "z.xlsx", "z.geojson") for word in ("--out", name)]
    plots = [word for name in ("z.html", "z.png", "z.svg") for word in ("--plot", name)]
    output = cli(
        "solve",
        write("fiji.csv", FIJI),
        "--problem",
        problem,
        "--capacity",
        3,
        *QUICK,
        *outs,
        *plots,
    )
    assert "2, for 6 clients (proven to be the fewest)" in output
    table = pd.read_csv(tmp_path / "z.csv", dtype=str)
    assert table["centre"][:3].nunique() == table["centre"][3:].nunique() == 1
    assert table["distance_km"].astype(float).max() < 40
    assert list(table["name"][:3]) == ["'=1+1", "<script>alert(1)</script>", "007"]
    assert list(pd.read_csv(tmp_path / "z.centres.csv")["use_percent"]) == [100, 100]
    cells = openpyxl.load_workbook(tmp_path / "z.xlsx")["clients"]
    assert [(cells[at].value, cells[at].data_type) for at in ("A2", "A4", "B2")] == [
        ("=1+1", "s"),
        ("007", "s"),
        (-16.8, "n"),
    ]
    assert len(json.loads((tmp_path / "z.geojson").read_text())["features"]) == 8
    assert "<script>alert" not in (tmp_path / "z.html").read_text(encoding="utf-8")
    assert (tmp_path / "z.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("rows", [1000, 2001])
def test_a_long_geojson_file_has_each_row_at_its_own_point(cli, write, tmp_path, rows):
    table = write("long.csv", "id,x,y\n" + "".join(f"c{k},{k},{k % 7}\n" for k in range(rows)))
    cli("solve", table, "-p", 2, "--method", "greedy", "--bound", "simple", "--out", "z.geojson")
    features = json.loads((tmp_path / "z.geojson").read_text())["features"]
    assert [f["properties"]["role"] for f in features] == ["client"] * rows + ["centre"] * 2
    assert [(f["properties"]["id"], f["geometry"]["coordinates"]) for f in features[:rows]] == [
        (f"c{k}", [k, k % 7]) for k in range(rows)
    ]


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


def test_fetch_checks_unpacks_and_caches(cli, tmp_path, monkeypatch):
    from mccp.io import fetching

    monkeypatch.setattr(fetching, "user_cache_path", lambda _: tmp_path / "cache")
    hashes = {}
    for name, entry in (("good.zip", "a.dat"), ("escaping.zip", "../b.dat")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(entry, DAT.read_text())
        hashes[name] = hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()

    def handler(*arguments):
        return http.server.SimpleHTTPRequestHandler(*arguments, directory=tmp_path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/good.zip"
        with pytest.raises(mccp.InputError, match="SHA-256"):
            fetching.fetch(None, url, None)
        assert not (tmp_path / "cache").exists()
        assert mccp.read(fetching.fetch(None, url, hashes["good.zip"])[0]).n_clients == 12
        server.shutdown()
    assert fetching.fetch(tmp_path / "again", url, hashes["good.zip"]) == [tmp_path / "again/a.dat"]
    with pytest.raises(mccp.InputError, match="leave its folder"):
        fetching.fetch(tmp_path / "out", str(tmp_path / "escaping.zip"), hashes["escaping.zip"])
    assert not (tmp_path / "b.dat").exists()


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
