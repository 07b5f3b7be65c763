"""The report and its tables."""

import json
import shutil
import subprocess

import pandas as pd
import pytest

from mccp import InputError
from mccp.bench.figures import time_ratios
from mccp.bench.markup import Table
from mccp.bench.planning import plan_experiment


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


STUDY = """
instances = ["*.dat"]
time_limit = 20
solver = "native"
diagnose = true
reference_values = "known.csv"
methods = [
    { name = "vf", gamma = [0, 0.9], label = "VF{gamma}" },
    { name = "milp", reduction = "sr({a})", a = [0.001, 1], label = "SR{a}" },
    { name = "greedy" },
]
views = [{ name = "Fixing & more", methods = ["greedy", "VF*"], means = "own", log = true }]
"""


def test_a_study_has_views_diagnostics_and_its_own_references(config, cli, write, tmp_path):
    write("known.csv", "Instance;Value\nsmall;10,5\nother;3,5\n")
    cli("run", config(STUDY), "--out", "out")
    runs = pd.read_csv(tmp_path / "out/results.csv").set_index("method")
    assert set(runs["best_known"]) == {10.5}
    assert runs.loc["SR1", ["recall", "loss_most"]].tolist() == pytest.approx([1, 0], abs=1e-6)
    assert runs.loc["SR0.001", "loss_least"] == float("inf")
    loss = runs.loc["VF0.9", "objective"] / runs.loc["SR1", "objective"] - 1
    assert runs.loc["VF0.9", "loss_least"] == pytest.approx(loss, abs=1e-6)
    assert runs.loc["SR0.001", "primal_integral"] == pytest.approx(runs["seconds"].max())
    assert pd.isna(runs.loc["greedy", "recall"])
    (tmp_path / "known.csv").unlink()
    cli("report", "out")
    view = pd.read_csv(tmp_path / "out/tables/view-1-fixing-more-quality.csv")
    assert list(view.columns[2:]) == ["greedy", "VF0", "VF0.9"]
    assert "What each reduction loses" in (tmp_path / "out/report.html").read_text()


def test_a_view_of_an_unknown_method_is_refused_before_any_run(config):
    with pytest.raises(InputError, match=r"views\[1\].*HS"):
        plan_experiment(config(STUDY.replace('"VF*"', '"HS*"')))


def test_the_time_profile_goes_by_the_quickest_run():
    traces = [[(1, 200), (6, 100)], [(2, 100.5)], [(0.1, 150)]]
    runs = pd.DataFrame({"instance": "a", "trace": traces, "best_found": 100})
    assert time_ratios(runs).tolist() == [3, 1, float("inf")]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_wide_and_long_tables_fit_an_article(tmp_path):
    frame = pd.DataFrame(123456.789, range(70), [f"WWM {k}% of [a_b]" for k in range(16)])
    frame.insert(0, "name", "*Zürich 東京 " + "W" * 90)
    table = Table("", "", frame, 1, bold=frozenset({(0, 1)})).latex()
    assert table.count("123456.79") == 70 * 16
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"
    (tmp_path / "t.tex").write_text(page % table, encoding="utf-8")
    command = "pdflatex", "-halt-on-error", "t.tex"
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert b"Overfull" not in log
