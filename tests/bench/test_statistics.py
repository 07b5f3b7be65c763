"""The statistical tests match published examples."""

import numpy as np
import pandas as pd
import pytest

from mccp.bench.standings import standings
from mccp.bench.statistics import FRIEDMAN, compare, holm


def compared(values):
    """From a row per instance and a column per method."""
    runs = values.rename_axis("instance").reset_index().melt("instance", var_name="method")
    runs = runs.assign(
        objective=runs["value"].astype(float), first_aim=0, second_aim=0, seconds=1.0
    )
    return compare(runs, standings(runs), "objective")


def test_tukey_matches_the_nist_handbook():
    """NIST/SEMATECH e-Handbook of Statistical Methods, section 7.4.7.1."""
    groups = [
        [6.9, 5.4, 5.8, 4.6, 4.0],
        [8.3, 6.8, 7.8, 9.2, 6.5],
        [8.0, 10.5, 8.1, 6.9, 9.3],
        [5.8, 3.8, 6.1, 5.6, 6.2],
    ]
    comparison = compared(pd.DataFrame(dict(enumerate(groups, 1))))
    intervals = comparison.pairs.set_index(["method", "minus"])[["Tukey 95% low", "Tukey 95% high"]]
    published = {
        (1, 2): (-4.47, -0.29),
        (1, 3): (-5.31, -1.13),
        (1, 4): (-2.25, 1.93),
        (4, 3): (-5.15, -0.97),
    }
    for pair, interval in published.items():
        assert tuple(intervals.loc[pair]) == pytest.approx(interval, abs=0.01)
    between, within = (
        5 * np.var(np.mean(groups, axis=1), ddof=1),
        np.var(groups, axis=1, ddof=1).mean(),
    )
    assert comparison.overall["statistic"][0] == pytest.approx(between / within)


def test_friedman_and_wilcoxon_match_textbook_examples():
    """Bioestadística para las ciencias de la salud (18.95), and Darwin's maize (p = 0.0413)."""
    scores = ["435353254443", "221231232113", "243343344121", "354344333444"]
    friedman = compared(pd.DataFrame({k: map(int, row) for k, row in enumerate(scores)})).overall
    assert friedman["statistic"][1] == pytest.approx(18.95, abs=0.01)
    maize = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    pairs = compared(100 + pd.DataFrame({"crossed": maize, "selfed": 0})).pairs
    assert pairs["Wilcoxon p-value"][0] == pytest.approx(0.0413, abs=1e-4)
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_rank_tests_use_every_instance_although_a_weak_method_solves_few():
    values = pd.DataFrame({"best": 1.0, "good": np.arange(2.0, 10), "weak": [1.0] + [np.nan] * 7})
    comparison = compared(values)
    assert comparison.overall.set_index("test")["instances"][FRIEDMAN] == 8
    pairs = comparison.pairs.set_index(["method", "minus"])
    assert list(pairs.loc["best", "weak"][["better on", "equal on", "worse on"]]) == [7, 1, 0]
    assert pairs.loc["best", "good"]["Wilcoxon p-value"] == pytest.approx(2 / 2**8)
    assert pairs.loc["good", "weak"]["Wilcoxon p-value"] < 0.05
