"""The learned reduction: a small neural network scores the arcs, and each client keeps its best.

The model is a JSON file of weights. NumPy applies it, so only training needs scikit-learn.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mccp.io.atomic import write_text
from mccp.io.result import require_version
from mccp.io.text import read_json
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.reshaping import for_searches
from mccp.problem.solution import evaluate
from mccp.problem.transformations import without_variant
from mccp.reductions.base import Filter
from mccp.reductions.features import ARC_FEATURES, Features
from mccp.reductions.ranking import Score, Shortlists
from mccp.runtime.budget import Budget

FORMAT_VERSION = 1
_KIND = "mccp learned reduction"
# Only the arcs to about so many open centres of each client are scored, or learned from.
SCORED_CENTRES = 8
_BOUND_SHARE = 0.25  # of the time that is left
_FOLDER: ContextVar[Path | None] = ContextVar("folder of the models", default=None)


class ArcModel(NamedTuple):
    """Layers of weights and biases, with a rectifier between them. A higher score is better."""

    layers: list[tuple[Floats, Floats]]
    trained_on: Mapping[str, Any] = {}

    def scores(self, features: Floats) -> Floats:
        values = features
        for weights, bias in self.layers[:-1]:
            values = np.maximum(0, values @ weights + bias)
        weights, bias = self.layers[-1]
        return np.asarray((values @ weights + bias)[:, 0])

    def save(self, path: Path) -> None:
        layers = [{"weights": w.tolist(), "bias": b.tolist()} for w, b in self.layers]
        content = {"format_version": FORMAT_VERSION, "kind": _KIND, "features": ARC_FEATURES}
        write_text(
            path, json.dumps(content | {"trained_on": self.trained_on, "layers": layers}) + "\n"
        )


@contextmanager
def models_in(folder: Path) -> Iterator[None]:
    """Within the block, the path of a model starts from this folder, as a config's paths do."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def load_model(given: str | os.PathLike[str]) -> ArcModel:
    content = read_json(path := (_FOLDER.get() or Path()) / given)
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        raise InputError(f"{path}: is not a learned reduction; `mccp learn` makes one.")
    require_version(content, FORMAT_VERSION, path)
    if content.get("features") != list(ARC_FEATURES):
        raise InputError(f"{path}: has other features than {', '.join(ARC_FEATURES)}.")
    try:
        layers = [
            (np.array(e["weights"], float), np.array(e["bias"], float)) for e in content["layers"]
        ]
    except (KeyError, TypeError, ValueError):
        layers = []
    if not _fit_together(layers):
        raise InputError(f"{path}: its layers are damaged; `mccp learn` writes it anew.")
    return ArcModel(layers, content.get("trained_on", {}))


def _fit_together(layers: list[tuple[Floats, Floats]]) -> bool:
    width = len(ARC_FEATURES)
    for weights, bias in layers:
        is_finite = np.isfinite(weights).all() and np.isfinite(bias).all()
        if bias.ndim != 1 or weights.shape != (width, len(bias)) or not is_finite:
            return False
        width = len(bias)
    return width == 1


def learned_reduction(
    instance: Instance, arcs: Arcs, start: Ints | None, model: str, k: int
) -> Arcs:
    return learned_filter(instance, start, model, k, Budget())(arcs)


def learned_filter(
    instance: Instance, start: Ints | None, model: str, k: int, budget: Budget
) -> Filter:
    lists = Shortlists(instance.n_clients, k, learned_score(instance, start, model, budget))
    return lambda arcs: lists(instance, arcs, start)


def learned_score(instance: Instance, start: Ints | None, model: str, budget: Budget) -> Score:
    """Lower is better. The arcs that are too long to be scored come last, by their distance."""
    if instance.is_network:
        raise InputError(
            "the learned reduction knows no shares, plants or service levels; use nearest."
        )
    instance = for_searches(without_variant(instance))  # the model has learned from plain problems
    if start is None or not (solution := evaluate(instance, start)).feasible:
        raise InputError("the learned reduction needs a start that is a solution, for its bound.")
    seconds = budget.remaining() * (1 if budget.iterations else _BOUND_SHARE)
    features = Features(instance, solution, Budget(seconds, stop=budget.stop))
    network = load_model(model)

    def score(arcs: Arcs) -> Floats:
        is_scored = features.candidates(arcs, SCORED_CENTRES) | arcs.fixed
        own = network.scores(features.of_arcs(arcs.keep(is_scored)).to_numpy())
        values = arcs.distance.astype(float)
        values[is_scored] = own.min(initial=0) - own - 1
        return values

    return score
