"""The report and its tables."""

import json

import pandas as pd
import pytest

from mccp.bench.markup import Table


def test_the_report_uses_one_bound_and_keeps_names_as_text(config, cli, tmp_path):
    text = 'instances = ["*.dat"]\ntime_limit = 20\n'
    text += '[[methods]]\nname = "vf"\nlabel = "=<b>50%_a|$x^$"\n[[methods]]\nname = "milp"'
    assert "LBD %" in cli("run", config(text), "--out", "out")
    table = pd.read_csv(tmp_path / "out/results.csv")
    best = table["objective"][1]
    assert list(table["lower_bound"]) == pytest.approx([best, best])
    assert table["lbd"][0] == pytest.approx(100 * (table["objective"][0] / best - 1))
    assert table["method"][0].startswith("'=")
    page = (tmp_path / "out/report.html").read_text()
    assert "=&lt;b&gt;50%" in page
    assert "Too few data" in page
    assert (
        r"=\textless{}b\textgreater{}50\%\_a\textbar{}\$x"
        in (tmp_path / "out/tables/by-method.tex").read_text()
    )
    record = json.loads((tmp_path / "out/runs" / f"{table['key'][1]}.json").read_text())
    assert {"assignment", "trace", "instance_hash", "versions", "parameters"} <= record[
        "result"
    ].keys()


def test_markdown_cells_stay_in_their_column():
    assert r"| a\|b c |" in Table("", "", pd.DataFrame({"name": ["a|b\nc"]}), 1).markdown()
