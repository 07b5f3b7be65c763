"""What a release has stored must open in every later one. Never edit the files in formats/."""

import json
import shutil

import pandas as pd
import pytest
from running import ROOT

import mccp
from mccp.bench.planning import plan_experiment
from mccp.bench.report import write_report
from mccp.bench.store import Store

FORMATS = ROOT / "tests/formats"


def test_a_result_of_format_1_opens_whole_and_saves_the_same(tmp_path):
    result = mccp.load_result(FORMATS / "result-1.json")
    assert mccp.check(mccp.read(FORMATS / "instance.dat"), result).ok
    result.save(tmp_path / "again.json")
    stored, again = (
        json.loads(path.read_text())
        for path in (FORMATS / "result-1.json", tmp_path / "again.json")
    )
    assert stored.items() <= again.items()


def test_an_experiment_of_format_1_is_reported_and_needs_no_run_again(tmp_path):
    folder = shutil.copytree(FORMATS / "experiment-1", tmp_path / "stored")
    write_report(folder)
    assert list(pd.read_csv(folder / "results.csv")["method"]) == ["sr alpha=0.5", "auto"]
    assert all(Store(folder).load(key) for key in plan_experiment(FORMATS / "config-1.toml").tasks)


def test_newer_formats_are_refused(write, tmp_path):
    for read, path in [
        (mccp.load_result, write("r.json", '{"format_version": 99}')),
        (plan_experiment, write("c.toml", "format_version = 99")),
        (write_report, write("experiment.json", '{"format_version": 99}').parent),
    ]:
        with pytest.raises(mccp.InputError, match=r"format 99.*Upgrade"):
            read(path)
