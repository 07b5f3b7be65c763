"""The statistical tests match published examples."""

import numpy as np
import pandas as pd
import pytest

from mccp.bench.statistics import compare, complete_cases, holm


def test_tukey_matches_the_nist_handbook():
    """NIST/SEMATECH e-Handbook of Statistical Methods, section 7.4.7.1."""
    groups = [
        [6.9, 5.4, 5.8, 4.6, 4.0],
        [8.3, 6.8, 7.8, 9.2, 6.5],
        [8.0, 10.5, 8.1, 6.9, 9.3],
        [5.8, 3.8, 6.1, 5.6, 6.2],
    ]
    comparison = compare(pd.DataFrame(dict(enumerate(groups, 1))))
    intervals = comparison.pairs.set_index(["method", "minus"])[["Tukey 95% low", "Tukey 95% high"]]
    published = {
        (1, 2): (-4.47, -0.29),
        (1, 3): (-5.31, -1.13),
        (1, 4): (-2.25, 1.93),
        (3, 4): (0.97, 5.15),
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
    friedman = compare(pd.DataFrame({k: map(int, row) for k, row in enumerate(scores)})).overall
    assert friedman["statistic"][1] == pytest.approx(18.95, abs=0.01)
    maize = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    pairs = compare(pd.DataFrame({"crossed": maize, "selfed": 0})).pairs
    assert pairs["Wilcoxon p-value"][0] == pytest.approx(0.0413, abs=1e-4)
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_runs_without_a_solution_are_counted_and_left_out():
    runs = pd.DataFrame(
        {"instance": list("aabbcc"), "method": list("xyxyxy"), "objective": [1, 2, 3, None, 5, 6]}
    )
    values, remarks = complete_cases(runs, "objective")
    assert values.to_dict("index") == {"a": {"x": 1, "y": 2}, "c": {"x": 5, "y": 6}}
    assert remarks[0].startswith("1 of 6 runs")
