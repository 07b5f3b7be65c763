"""Do the methods differ? Rank tests on every instance, and the MCCP paper's ANOVA and Tukey."""

import itertools
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from mccp.bench.standings import Standings, per_instance
from mccp.problem.arrays import Floats

SIGNIFICANCE = 0.05
FRIEDMAN = "Friedman (chi-squared)"
_FEWEST_INSTANCES = 3
# With fewer pairs, the two-sided Wilcoxon test cannot reach 0.05.
_FEWEST_PAIRS = 6
_MOST_METHODS = 40
_MOST_PERMUTED = 8
_TUKEY = ["difference", "Tukey 95% low", "Tukey 95% high", "Tukey p-value"]
# No solution counts this many times the range of all values, so that one seed in hundreds without
# a solution outweighs any difference in quality. Only ranks are taken of such values.
_NO_SOLUTION = 1000


class Comparison(NamedTuple):
    overall: pd.DataFrame
    pairs: pd.DataFrame
    remarks: list[str]
    too_few: str = ""  # says that no lead could be significant, if that is so


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(1, adjusted)


def fewest_instances(methods: int) -> int:
    """With n wins out of n the p-value is 2 / 2^n, and Holm's correction multiplies it."""
    return math.floor(math.log2(2 * math.comb(methods, 2) / SIGNIFICANCE)) + 1


def compare(runs: pd.DataFrame, standing: Standings, measure: str) -> Comparison:
    ranks, nothing = standing.ranks, pd.DataFrame()
    instances, methods = ranks.shape
    if not 2 <= methods <= _MOST_METHODS or instances < _FEWEST_INSTANCES:
        need = f"2 to {_MOST_METHODS} methods on at least {_FEWEST_INSTANCES} instances"
        remark = f"Too few data for a test, which needs {need}: there are {methods} on {instances}."
        return Comparison(nothing, nothing, [remark], remark)
    values = per_instance(runs, runs[measure])[standing.methods].round(9)
    shared = values.loc[standing.shared, standing.averaged]
    seconds = per_instance(runs, runs["seconds"]).dropna()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # about ties and constant samples; they show as '-'
        overall = [
            *_anova("ANOVA (F)", shared),
            *_friedman(FRIEDMAN, ranks),
            *_anova("ANOVA of the seconds (F)", seconds),
            *_friedman("Friedman of the seconds (chi-squared)", seconds),
        ]
        pairs = _pairs(standing, values, shared)
    remarks = []
    if (ranks.nunique(axis=1) == 1).all():
        remarks.append("All methods tie on every instance.")
    if not _allows_anova(shared):
        remarks.append("Too few instances were solved by all for ANOVA and Tukey.")
    if methods < 3:
        remarks.append("Too few methods for Friedman's test, which needs 3.")
    too_few = ""
    if instances < (needed := fewest_instances(methods)):
        too_few = (
            f"Too few instances for Wilcoxon's test: no lead among {methods} methods can be "
            f"significant on fewer than {needed}."
        )
        remarks.append(too_few)
    columns = ["test", "statistic", "p-value", "instances"]
    return Comparison(pd.DataFrame(overall, columns=columns), pairs, remarks, too_few)


def _allows_anova(values: pd.DataFrame) -> bool:
    return len(values) >= _FEWEST_INSTANCES and values.shape[1] >= 2


def _anova(name: str, values: pd.DataFrame) -> list[tuple[object, ...]]:
    if not _allows_anova(values):
        return []
    return [(name, *stats.f_oneway(*values.to_numpy().T), len(values))]


def _friedman(name: str, values: pd.DataFrame) -> list[tuple[object, ...]]:
    if len(values) < _FEWEST_INSTANCES or values.shape[1] < 3:
        return []
    return [(name, *stats.friedmanchisquare(*values.to_numpy().T), len(values))]


def _pairs(standing: Standings, values: pd.DataFrame, shared: pd.DataFrame) -> pd.DataFrame:
    couples = list(itertools.combinations(standing.methods, 2))
    pairs = pd.DataFrame(couples, columns=["method", "minus"])
    leads = np.array([standing.ranks[b] - standing.ranks[a] for a, b in couples])
    for name, counted in (
        ("better on", leads > 0),
        ("equal on", leads == 0),
        ("worse on", leads < 0),
    ):
        pairs[name] = counted.sum(axis=1)
    if _allows_anova(shared):
        pairs = pairs.merge(_tukey(shared), "left", ["method", "minus"])
    if len(values) >= _FEWEST_PAIRS:
        worst = np.nan_to_num(values.max(axis=None))
        scores = values.fillna(worst) + _NO_SOLUTION * (worst + 1) * (1 - standing.solved)
        # The ranks say who is ahead, and the values by how much.
        sizes = np.array([(scores[a] - scores[b]).abs() for a, b in couples])
        raw = np.array([_wilcoxon(differences) for differences in sizes * np.sign(leads)])
        pairs["Wilcoxon p-value"], pairs["Holm p-value"] = raw, holm(raw)
    return pairs


def _tukey(values: pd.DataFrame) -> pd.DataFrame:
    tukey, names = stats.tukey_hsd(*values.to_numpy().T), values.columns
    interval = tukey.confidence_interval(1 - SIGNIFICANCE)
    parts = tukey.statistic, interval.low, interval.high, tukey.pvalue
    rows = [
        (names[a], names[b], *(part[a, b] for part in parts))
        for a, b in itertools.combinations(range(len(names)), 2)
    ]
    return pd.DataFrame(rows, columns=["method", "minus", *_TUKEY])


def _wilcoxon(differences: Floats) -> float:
    differences = differences[differences != 0]
    if not differences.size:
        return 1.0
    method: Any = "auto"
    if len(np.unique(np.abs(differences))) < len(differences):
        # Ties need all permutations, which is slow for a table of many pairs.
        method = "approx" if len(differences) > _MOST_PERMUTED else stats.PermutationMethod()
    return float(stats.wilcoxon(differences, method=method).pvalue)
