"""Describe the public surface of whichever mccp is imported. Run it to pin a release."""

import inspect
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import typer
from scipy import sparse

import mccp
from mccp import estimators, reductions
from mccp.bench.planning import plan_experiment
from mccp.cli.app import app

FORMATS = Path(__file__).parents[1] / "formats"
CONFIG = """
instances = ["instance.dat", { path = "shops.csv", capacity = 9, p = [2, 3], required = ["a"] }]
seeds = [0, 1]
generate = [{ family = "paper", groups = 1, index = 1 }, { family = "tight", clients = 30, p = 3 }]
methods = [
    { name = "auto" }, { name = "auto", chains = false, neighbourhoods = false, threads = 2 },
    { name = "exact", solver = "scip" }, { name = "milp", safe = true }, { name = "sr" },
    { name = "grsr" }, { name = "vf", warm_start = "cs" }, { name = "hsrvf", alpha = [0.1, 0.3] },
    { name = "greedy" }, { name = "em" }, { name = "sa", max_iterations = 9 }, { name = "cs" },
    { name = "pinned:method", gap = 3 }, { name = "milp", reduction = ["pinned:a", "pinned:b"] },
]
"""
LATER_CONFIG = """
instances = [
    { path = "shops.csv", p = 2, balance = 0.5, contiguous = true, skip_bad_rows = true },
    { path = "shops.csv", opening_cost = 3, allow_unserved = true, max_distance = 2, crs = 25832 },
    { path = "shops.csv", sites = "shops.csv", all_sites = true, unserved_cost = 4 },
]
methods = [
    { name = "auto", label = "gap", gap = 0.01, warm_start = "pinned:method" },
    { name = "milp", label = "text", reduction = "sr(0.2) + pinned:a" },
]
"""


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default) if p.default is not p.empty else None]
            for p in parameters]  # fmt: skip


def signatures():
    found = {name: getattr(mccp, name) for name in mccp.__all__ if not name.startswith("Input")}
    found |= {name: getattr(estimators, name) for name in estimators.__all__}
    found |= {f"reductions.{name}": getattr(reductions, name) for name in reductions.__all__}
    for owner, names in (
        (mccp.Instance, "with_p client_id site_id costs"),
        (mccp.Result, "save to_dict clients_frame centres_frame"),
        (mccp.Arcs, "keep fix used_by"),
        (estimators.CapacitatedKMeans, "fit predict"),
        (estimators.CapacitatedKMedoids, "fit predict transform score"),
    ):
        found |= {f"{owner.__name__}.{name}": getattr(owner, name) for name in names.split()}
    return {name: arguments(function) for name, function in found.items()}


def flags(command=None, name="mccp"):
    command = command or typer.main.get_command(app)
    found = {name: {p.opts[0]: [sorted(p.opts), repr(p.default)] for p in command.params}}
    for child, subcommand in getattr(command, "commands", {}).items():
        found |= flags(subcommand, f"{name} {child}")
    return found


def instances():
    points = np.array([[0, 0], [1, 0], [9, 0], [9, 2.5]])
    matrix = np.abs(points[:, None] - points).sum(axis=2)
    rules = {"weight": [1, 2, 3, 4], "min_load": 1, "max_distance": 20, "capacity": 3}
    pins = [True, False, False, False]
    return {
        "plane": mccp.Instance(points=points, p=2),
        "free p": mccp.Instance(problem="cccp", points=points, metric="squared", capacity=2),
        "rules": mccp.Instance(points=points, required=[0], forbidden=[1], p=2, **rules),
        "types": mccp.Instance(points=points, site_points=points[:2], demand=points, p=1),
        "matrix": mccp.Instance(distances=matrix, p=2),
        "sparse": mccp.Instance(distances=sparse.csr_array(matrix + 1), p=2),
        "costs": mccp.Instance(points=points, opening_cost=[1, 2, 3, 4], unserved_cost=5),
        "coverage": mccp.Instance(points=points, p=1, max_distance=2, allow_unserved=True),
        "today": mccp.Instance(points=points, current=[0, 0, 2, 2], move_cost=2, pinned=pins),
        "zones": mccp.Instance(points=points, p=2, balance=0.1, adjacency=[(0, 1), (2, 3)]),
        "fleet": mccp.Instance(problem="cccp", points=points, p=2, capacity=[3, 1]),
        "all sites": mccp.Instance(points=points, site_points=points[:2], all_sites=True),
        "file": mccp.read(FORMATS / "instance.dat"),
    }


def attributes():
    instance = instances()["plane"]
    result = mccp.solve(instance, "greedy")
    things = {"Result": result, "Solution": mccp.evaluate(instance, [0, 0, 2, 2])}
    things["Verdict"] = mccp.check(instance, result)
    found = {name: [a for a in dir(thing) if a[0] != "_"] for name, thing in things.items()}
    documented = (
        "problem points site_points demand capacity p metric weight min_load required forbidden "
        "max_distance type_names n_clients n_sites n_types notes crs all_sites opening_cost "
        "unserved_cost allow_unserved current move_cost pinned balance contiguous adjacency "
        "site_units"
    )
    found["Instance"] = [name for name in documented.split() if hasattr(instance, name)]
    return found


def runs():
    """Each run's key, and each method's parameters with their defaults."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(FORMATS / "instance.dat", folder)
        (folder / "shops.csv").write_bytes(b"id,x,y\na,0,0\nb,1,1\nc,2,2\n")
        (folder / "pinned.py").write_bytes(b"a = b = lambda *_: 0\ndef method(*_, gap, **__): 0\n")
        (folder / "config.toml").write_text(CONFIG)
        plan = plan_experiment(folder / "config.toml")
        (folder / "config.toml").write_text(LATER_CONFIG)
        later = plan_experiment(folder / "config.toml").entries
    keys = {f"{e.instance}, {e.method}, {e.seed}": e.key for e in plan.entries[::7] + later}
    defaults = {e.method: dict(plan.tasks[e.key].parameters) for e in plan.entries}
    return keys | plan.bounds, defaults


def surface():
    keys, defaults = runs()
    return {
        "signatures": signatures(),
        "attributes": attributes(),
        "flags": flags(),
        "instance hashes": {name: each.fingerprint() for name, each in instances().items()},
        "run keys": keys,
        "parameters": defaults,
    }


if __name__ == "__main__":
    parts = surface()
    lines = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in each.items())
        for part, each in parts.items()
    )
    sys.stdout.write("{\n" + "\n },\n".join(lines) + "\n }\n}\n")
