"""Outputs keep text as text, and a full disk costs no old file."""

import json
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from running import QUICK, ROOT
from samples import FIJI

import mccp
from mccp.io.atomic import replacing


def test_a_failed_write_keeps_the_old_file(write, tmp_path):
    path = write("result.json", "old")
    with pytest.raises(mccp.InputError, match="No space left"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]


@pytest.mark.parametrize(
    ("name", "rows"),
    [("a.xlsx", 4), ("a.xlsx", 40), ("a.xlsx", 2000), ("a.csv", 2000), ("a.geojson", 2000)],
)
def test_a_disk_that_fills_up_gives_one_error_and_no_traceback(write, name, rows):
    """A workbook of 4 rows fails as it is packed, and longer ones in their temporary files."""
    resource = pytest.importorskip("resource")
    table = write("points.csv", "x,y\n" + "".join(f"{k},{k % 7}\n" for k in range(rows)))
    old = (ROOT / "tests/formats/111528d/plan.xlsx").read_bytes() if "xlsx" in name else b"old"
    out = write(name, old)
    arguments = "solve", table, "-p", "2", "--method", "greedy", "--bound", "simple", "--out", out
    ended = subprocess.run(
        [sys.executable, "-B", "-m", "mccp", *arguments],  # Python would cache cut-off bytecode
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
    )
    assert ended.returncode == 2 and f"{name}: cannot be written" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert out.read_bytes() == old and set(out.parent.iterdir()) == {table, out}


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
