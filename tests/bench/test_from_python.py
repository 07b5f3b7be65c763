"""Experiments from Python, and their tables and figures as a paper needs them."""

import re
import shutil
import subprocess
from functools import partial

import pytest

import mccp
from mccp.reductions import sr

ALPHA = r"SR $\alpha$ = 0.6"


def rents(price):
    def variant(model, instance):
        model.cost.expr += price * sum(j * model.open[j] for j in model.sites)

    return variant


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    def shortest(instance, arcs, start, share):
        return arcs.keep(arcs.distance <= share * arcs.longest)

    def named(clients):
        instance = mccp.generate("tight", clients=clients, p=3, fill=0.7)
        return {"instance": instance, "label": f"TA{clients}", "group": "TA"}

    config = {
        "instances": [named(100), named(25), named(30)],
        "seeds": range(2),
        "max_iterations": 1,
        "bound": "simple",
        "methods": [
            {"name": "greedy"},
            {"name": "vf", "gamma": 0.9, "label": "a_b $5 & $6"},
            {"name": "vf", "gamma": 0.9, "reduction": sr(0.6), "label": ALPHA},
            {"name": "vf", "gamma": 0.9, "reduction": partial(shortest, share=0.5), "label": "own"},
        ],
        "views": [{"name": "few", "methods": ["own"], "columns": ["clients", "p", "best"]}],
    }
    return mccp.run_experiment(config, tmp_path_factory.mktemp("study"))


def test_a_study_gives_its_runs_results_and_instances(study):
    assert len(study.runs) == 24 and set(study.runs["outcome"]) == {"ok"}
    instance, result = study.instance("TA25"), study.result("TA25", "own", seed=1)
    assert instance.n_clients == 25 and result.seed == 1 and mccp.check(instance, result).ok
    assert mccp.load_experiment(study.folder).runs.equals(study.runs)
    with pytest.raises(mccp.InputError, match="Did you mean 'TA25'"):
        study.result("TA26", "own")


def test_instances_go_down_in_natural_order_with_the_best_in_bold(study):
    table = study.tables["instances"]
    assert table.frame["instance"].tolist() == ["TA25", "TA30", "TA100"]
    assert table.header[:4] == ["instance", "greedy best", "greedy mean", "greedy seconds"]
    best = study.runs.groupby("instance")["objective"].min()
    for row, name in enumerate(table.frame["instance"]):
        for column in range(1, 13, 3):
            is_best = round(table.frame.iloc[row, column], 2) == round(best[name], 2)
            assert ((row, column) in table.bold) == is_best
    assert study.tables["view-1-few-instances"].header == ["instance", "n", "p", "own best"]


def test_a_label_holds_mathematics_and_other_dollars_stay_text(study):
    latex = study.table("best").latex()
    assert r"$\alpha$" in latex and r"a\_b \$5 \& \$6" in latex
    legend = [text.get_text() for text in study.figures["by-size"].legends[0].get_texts()]
    assert ALPHA in legend and r"a_b \$5 & \$6" in legend


def test_a_method_looks_the_same_in_every_figure(study):
    looks = {}
    for figure in study.figures.values():
        for line in (line for axes in figure.axes for line in axes.lines):
            looks.setdefault(line.get_label(), set()).add((line.get_color(), line.get_marker()))
    ours = [looks[name] for name in ("greedy", "own", ALPHA)]
    assert list(map(len, ours)) == [1, 1, 1] and len(set.union(*ours)) == 3


def test_the_report_says_that_three_instances_are_too_few_for_a_test(study):
    assert "too few" in (study.folder / "report.html").read_text("utf-8").lower()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_fits_an_article(study, tmp_path):
    body = "\n\n".join(table.latex() for table in study.tables.values())
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{body}\n\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0 and not re.search("Overfull", ended.stdout), ended.stdout


def test_a_changed_function_makes_new_runs_and_the_same_one_none(tmp_path, no_figures):
    def run(price):
        lines = []
        config = {
            "generate": [{"family": "tight", "clients": 12, "p": 2, "fill": 0.7}],
            "variant": rents(price),
            "bound": "simple",
            "methods": [{"name": "milp"}],
        }
        study = mccp.run_experiment(config, tmp_path, progress=lines.append)
        return study.runs["objective"].item(), len(lines)

    (cheap, first), (again, second), (dear, third) = run(1), run(1), run(50)
    assert (first, second, third) == (1, 0, 1) and cheap == again < dear


def test_a_tuning_tries_each_setting_once_and_draws_the_scores(tmp_path, no_figures):
    small = {"family": "tight", "clients": 20, "p": 3, "fill": 0.7}
    config = {
        "trials": 9,
        "method": {"name": "vf", "gamma": 0.8},
        "search": {"gamma": [0.7, 0.9], "warm_start": ["greedy", "em"]},
        "train": {"generate": [small]},
        "test": {"generate": [small | {"seed": 1}]},
    }
    tuned = mccp.tune(config, tmp_path)
    trials = tuned.trials.iloc[1:]
    assert len(trials) == 4 and not trials.duplicated(["gamma", "warm_start"]).any()
    assert [axes.get_xlabel() for axes in tuned.figure.axes] == ["gamma", "warm_start"]
    assert (tmp_path / "scores.svg").exists()


def test_a_run_that_fails_is_not_passed_over_in_silence(tmp_path, no_figures):
    def faulty(instance, time_limit, seed):
        raise KeyError("my mistake")

    small = {"family": "tight", "clients": 12, "p": 2, "fill": 0.7}
    config = {"generate": [small], "bound": "simple", "methods": [{"name": faulty}]}
    with pytest.warns(UserWarning, match="1 run failed.*my mistake"):
        mccp.run_experiment(config, tmp_path)
