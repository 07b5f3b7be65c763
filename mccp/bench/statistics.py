"""Do the methods differ? ANOVA and Tukey as in the MCCP paper, and tests paired by instance."""

import itertools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from mccp.problem.arrays import Floats

_FEWEST_INSTANCES = 3
# With fewer pairs, the two-sided Wilcoxon test cannot reach 0.05.
_FEWEST_PAIRS = 6
_MOST_METHODS = 40


class Comparison(NamedTuple):
    overall: pd.DataFrame
    pairs: pd.DataFrame
    remarks: list[str]


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(1, adjusted)


def complete_cases(runs: pd.DataFrame, measure: str) -> tuple[pd.DataFrame, list[str]]:
    """Instances x methods, as means over seeds, without gaps; and what was left out."""
    values = runs.groupby(["instance", "method"], sort=False)[measure].mean().unstack(sort=False)
    weak = values.columns[values.notna().mean() < 0.5]
    complete = values.drop(columns=weak).dropna()
    remarks = [
        f"{int(runs['objective'].isna().sum())} of {len(runs)} runs have no solution, and are "
        "left out."
    ]
    if len(weak):
        remarks.append(f"Left out for solving under half of the instances: {', '.join(weak)}.")
    if len(complete) < len(values):
        remarks.append(
            f"{len(values) - len(complete)} of {len(values)} instances are left out, because "
            "some method solved none of its runs there."
        )
    return complete, remarks


def compare(values: pd.DataFrame) -> Comparison:
    """`values` has a row per instance and a column per method."""
    (instances, methods), nothing = values.shape, pd.DataFrame()
    samples = list(values.to_numpy().round(9).T)
    if not 2 <= methods <= _MOST_METHODS or instances < _FEWEST_INSTANCES:
        need = f"2 to {_MOST_METHODS} methods on at least {_FEWEST_INSTANCES} instances"
        return Comparison(
            nothing,
            nothing,
            [f"Too few data for a test, which needs {need}: there are {methods} on {instances}."],
        )
    if all((sample == samples[0]).all() for sample in samples):
        return Comparison(
            nothing, nothing, ["All methods tie on every instance, so there is nothing to test."]
        )
    remarks, couples = [], list(itertools.combinations(range(methods), 2))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # about ties and constant samples; they show as '-'
        tests = [("ANOVA (F)", *stats.f_oneway(*samples))]
        if methods >= 3:
            tests.append(("Friedman (chi-squared)", *stats.friedmanchisquare(*samples)))
        else:
            remarks.append("Too few methods for Friedman's test, which needs 3.")
        tukey = stats.tukey_hsd(*samples)
        interval = tukey.confidence_interval(0.95)
        pairs = pd.DataFrame(
            [
                (
                    values.columns[a],
                    values.columns[b],
                    tukey.statistic[a, b],
                    interval.low[a, b],
                    interval.high[a, b],
                    tukey.pvalue[a, b],
                )
                for a, b in couples
            ],
            columns=[
                "method",
                "minus",
                "difference",
                "Tukey 95% low",
                "Tukey 95% high",
                "Tukey p-value",
            ],
        )
        if instances >= _FEWEST_PAIRS:
            raw = np.array([_wilcoxon(samples[a] - samples[b]) for a, b in couples])
            pairs["Wilcoxon p-value"], pairs["Holm p-value"] = raw, holm(raw)
        else:
            remarks.append(f"Too few instances for Wilcoxon's test, which needs {_FEWEST_PAIRS}.")
    return Comparison(pd.DataFrame(tests, columns=["test", "statistic", "p-value"]), pairs, remarks)


def _wilcoxon(differences: Floats) -> float:
    differences = differences[differences != 0]
    if not differences.size:
        return 1.0
    # With ties SciPy would enumerate permutations, which is slow for a table of many pairs.
    tied = len(np.unique(np.abs(differences))) < len(differences)
    return float(
        stats.wilcoxon(
            differences, method="asymptotic" if tied and len(differences) > 8 else "auto"
        ).pvalue
    )
