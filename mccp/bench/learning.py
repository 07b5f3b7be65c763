"""Train the learned reduction on the best plan of each instance in an experiment's folder."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mccp.bench.store import Store, rebuilt_instance
from mccp.io.extras import extra_library
from mccp.methods.entry.own_model import found_start
from mccp.methods.entry.starts import plain_start
from mccp.problem.arcs import all_arcs, propagate
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.parts.placement import placement_of
from mccp.problem.result import Result
from mccp.problem.solution import evaluate
from mccp.reductions.features import Features
from mccp.reductions.learning import SCORED_CENTRES, ArcModel
from mccp.runtime.budget import Budget

_HIDDEN = 24, 12  # a dozen features need no more, and scoring a million arcs stays quick
_EPOCHS, _BATCH = 40, 512
_MOST_ARCS = 20_000  # from one instance, so that a large one does not drown the others


class Examples(NamedTuple):
    features: Floats
    is_used: Flags


def learn(
    folder: Path, seed: int, say: Callable[[str], object],
    instance_of: Callable[[str], Instance] | None = None,
) -> ArcModel:  # fmt: skip
    """`say` hears of each instance that is used or left out. `instance_of` gives one by name."""
    networks = extra_library("sklearn.neural_network", "sklearn", "mccp learn")
    rng, examples, sizes = np.random.default_rng(seed), list[Examples](), list[int]()
    for name, record in _best_runs(store := Store(folder), say):
        instance = instance_of(name) if instance_of else rebuilt_instance(store, name, record)
        examples.append(_examples(instance, np.array(record["result"]["assignment"]), rng))
        sizes.append(instance.n_clients)
        say(f"{name}: {len(examples[-1].is_used):,} arcs")
    if not examples:
        raise InputError(f"{folder}: has no solved instance of cpmp or mccp to learn from.")
    features, is_used = map(np.concatenate, zip(*examples, strict=True))
    if is_used.all() or not is_used.any():
        raise InputError(f"{folder}: its plans leave no choice between arcs to learn from.")
    mean, spread = features.mean(axis=0), features.std(axis=0)
    is_constant = spread < 1e-9  # nothing was learned about it, so it must not count later
    spread[is_constant] = 1
    network = networks.MLPClassifier(
        _HIDDEN, max_iter=_EPOCHS, batch_size=min(_BATCH, len(is_used)), random_state=seed
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Stochastic Optimizer")  # the epochs are limited
        network.fit((features - mean) / spread, is_used)
    layers = list(zip(network.coefs_, network.intercepts_, strict=True))
    first = layers[0][0] * (~is_constant / spread)[:, None]
    layers[0] = first, layers[0][1] - mean @ first
    about = {
        "instances": len(sizes),
        "most_clients": max(sizes),
        "arcs": len(is_used),
        "seed": seed,
    }
    return ArcModel(layers, about)


def _best_runs(store: Store, say: Callable[[str], object]) -> Iterator[tuple[str, dict[str, Any]]]:
    plan = store.read_plan()
    keys: dict[str, list[str]] = {name: [key] for name, key in plan.bounds.items()}
    for entry in plan.entries:
        keys.setdefault(entry.instance, []).append(entry.key)
    for name, own in keys.items():
        records = [each for each in map(store.load, own) if each and each.get("result")]
        solved = [each for each in records if each["result"]["assignment"] is not None]
        best = min(solved, key=lambda each: each["result"]["objective"], default=None)
        if best is None:
            say(f"{name}: left out, as no run has solved it")
        elif placement_of(best["result"]["problem"]).are_free or best["result"].get("goal"):
            say(f"{name}: left out, as only the least cost at sites is learned from")
        elif "variant" in best["task"]["instance"] or "variant" in best["result"].get("costs", ()):
            say(f"{name}: left out, as only plain problems are learned from")
        else:
            yield name, best


def _examples(instance: Instance, plan: Ints, rng: np.random.Generator) -> Examples:
    """The bound aims at a plain start, as it will in use: the best plan would give itself away."""
    start = found_start(instance, plain_start(instance), int(rng.integers(2**30)), quietly=True)
    assert not isinstance(start, Result), "only a network's start is one"
    features = Features(instance, evaluate(instance, start), Budget())
    arcs = propagate(instance, all_arcs(instance))
    arcs = arcs.keep(features.candidates(arcs, SCORED_CENTRES))
    rows = rng.permutation(len(arcs))[:_MOST_ARCS]
    return Examples(features.of_arcs(arcs).to_numpy()[rows], arcs.used_by(plan)[rows])
