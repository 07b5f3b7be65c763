"""Search a method's parameters on training instances, and judge the winner on test instances.

Each set is an ordinary experiment with its own folder. The search has no state of its own: from the
same seed and the stored runs, Optuna suggests the same settings again, and so it resumes.
"""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mccp.bench.config import ConfigSource, config_path, load_config
from mccp.bench.planning import Plan
from mccp.bench.report import write_report
from mccp.bench.store import Store
from mccp.bench.tuning_config import DEFAULTS, Tuning
from mccp.bench.tuning_figure import score_figure
from mccp.bench.tuning_sampler import Sampler
from mccp.io.atomic import write_text
from mccp.problem.errors import InputError
from mccp.report.drawing.still import save

FORMAT_VERSION = 1
_WORST, _UNSOLVED = 100.0, 200.0  # percent: the most that a solution counts, and what none does
_TIME_WORTH = 1e-4  # percent, for all of the time limit: it only decides between equal costs


class Verdict(NamedTuple):
    """The winner against the defaults on one set."""

    instances: int
    percent: float | None  # the mean change in cost, over the instances that both solved
    better: int
    worse: int
    unsolved: int  # runs of the winner
    unsolved_by_defaults: int


@dataclass(frozen=True)
class Tuned:
    """What `tune` has found.

    Attributes
    ----------
    winner : dict
        The best setting on the training instances. It is empty if none beat the defaults.
    train, test
        The winner against the defaults on each set: the `percent` by which its cost differs, on
        how many instances it is `better` and `worse`, and its `unsolved` runs.
    trials : pandas.DataFrame
        Each setting with its score, the defaults first.
    figure : matplotlib.figure.Figure
        The score against each parameter.

    Examples
    --------
    >>> tuned.figure.savefig("scores.pdf")
    """

    winner: dict[str, Any]
    train: Verdict
    test: Verdict
    trials: pd.DataFrame = field(repr=False)
    figure: Figure = field(repr=False)


def tune(source: ConfigSource, folder: Path, carry_out: Callable[[Plan, Path], object]) -> Tuned:
    """`carry_out` does the missing runs of a plan, in a folder."""
    tuning, path = load_config(source, Tuning), config_path(source)
    _ensure_sound(tuning, path)
    settings = {DEFAULTS: dict[str, Any]()}
    plan = tuning.plan("train", settings, path)
    sampler = Sampler(tuning, tuning.setting_of(plan))
    carry_out(plan, folder / "train")
    scorer = _Scorer(Store(folder / "train"))
    scores = {DEFAULTS: scorer.score(plan, DEFAULTS)}
    while batch := sampler.ask(min(tuning.batch, tuning.trials + 1 - len(settings))):
        labels = [f"trial {len(settings) + k}" for k in range(len(batch))]
        settings |= dict(zip(labels, batch, strict=True))
        carry_out(plan := tuning.plan("train", settings, path), folder / "train")
        scores |= {label: scorer.score(plan, label) for label in labels}
        sampler.tell([scores[label] for label in labels])
    best = min(scores, key=scores.__getitem__)
    finalists = {DEFAULTS: settings[DEFAULTS]} | (
        {} if best == DEFAULTS else {"tuned": settings[best]}
    )
    carry_out(test := tuning.plan("test", finalists, path), folder / "test")
    trials = pd.DataFrame([{"label": k, **settings[k], "score": scores[k]} for k in scores])
    tuned = Tuned(
        settings[best],
        _verdict(Store(folder / "train"), plan, best),
        _verdict(Store(folder / "test"), test, list(finalists)[-1]),
        trials,
        score_figure(tuning, settings, scores),
    )
    _save(
        folder,
        tuning,
        tuned,
        [{"label": k, "settings": settings[k], "score": scores[k]} for k in scores],
    )
    return tuned


def _ensure_sound(tuning: Tuning, path: Path) -> None:
    """Before anything runs: the ranges are valid, and no instance is in both sets."""
    extremes = {f"setting {k}": each for k, each in enumerate(tuning.extremes())}
    contents = []
    for part in "train", "test":
        plan = tuning.plan(part, extremes, path)
        described = {entry.instance: plan.tasks[entry.key].description() for entry in plan.entries}
        contents.append({repr((d["instance"], d["files"])): name for name, d in described.items()})
    for shared in contents[0].keys() & contents[1].keys():
        raise InputError(
            f"{path}: {contents[1][shared]} is in both [train] and [test], so the test would "
            "flatter the winner. Give the sets other files or seeds."
        )


def _results(store: Store, plan: Plan, label: str) -> dict[str, list[Mapping[str, Any]]]:
    results: dict[str, list[Mapping[str, Any]]] = {}
    for entry in (each for each in plan.entries if each.method == label):
        record = store.load(entry.key) or {}
        if record.get("outcome") == "refused" and label == DEFAULTS:
            raise InputError(f"{entry.instance}: {record['error']}")
        if (result := record.get("result") or {}).get("goal"):
            raise InputError(f"{entry.instance}: tune compares costs, so it needs p, and no goal.")
        share = result.get("seconds", 0) / plan.tasks[entry.key].time_limit
        results.setdefault(entry.instance, []).append({**result, "time_share": share})
    return results


def _cost(result: Mapping[str, Any]) -> float:
    return math.inf if result.get("objective") is None else float(result["objective"])


def _percent(cost: float, reference: float) -> float:
    return 100 * (cost - reference) / abs(reference or cost or 1)


class _Scorer:
    """Costs count in percent of each instance's first: that of the defaults, if they solved it."""

    def __init__(self, store: Store) -> None:
        self._store, self._references = store, dict[str, float]()

    def score(self, plan: Plan, label: str) -> float:
        scores = []
        for name, results in _results(self._store, plan, label).items():
            if solved := [cost for cost in map(_cost, results) if cost < math.inf]:
                self._references.setdefault(name, float(np.mean(solved)))
            for result in results:
                above, cost = _UNSOLVED, _cost(result)
                if cost < math.inf:
                    above = min(_WORST, _percent(cost, self._references[name]))
                scores.append(above + _TIME_WORTH * result["time_share"])
        return float(np.mean(scores))


def _verdict(store: Store, plan: Plan, label: str) -> Verdict:
    ours, usual = (
        np.array([list(map(_cost, each)) for each in _results(store, plan, name).values()])
        for name in (label, DEFAULTS)
    )
    pairs = list(zip(ours.mean(axis=1).tolist(), usual.mean(axis=1).tolist(), strict=True))
    changes = [_percent(*pair) for pair in pairs if max(pair) < math.inf]
    return Verdict(
        len(pairs),
        float(np.mean(changes)) if changes else None,
        sum(own + 1e-9 * abs(own) < other for own, other in pairs),
        sum(other + 1e-9 * abs(other) < own for own, other in pairs),
        int(np.isinf(ours).sum()),
        int(np.isinf(usual).sum()),
    )


def _save(folder: Path, tuning: Tuning, tuned: Tuned, trials: list[dict[str, Any]]) -> None:
    method = tuning.method.model_dump(exclude_none=True) | tuned.winner
    content = {"format_version": FORMAT_VERSION, "method": method, "winner": tuned.winner}
    content |= {"train": tuned.train._asdict(), "test": tuned.test._asdict(), "trials": trials}
    write_text(folder / "tuning.json", json.dumps(content, indent=1, default=str) + "\n")
    for suffix in "svg", "pdf":
        save(tuned.figure, folder / f"scores.{suffix}")
    for part in "train", "test":
        write_report(folder / part)
