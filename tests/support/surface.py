"""Describe the documented names of whichever mccp is imported. Run it to pin a release."""

import inspect
import json
import sys
from pathlib import Path

import numpy as np
import typer
from scipy import sparse

import mccp
from mccp import estimators, reductions
from mccp.cli.app import app
from mccp.methods.entry.registry import METHODS

FORMATS = Path(__file__).parents[1] / "formats"
# Those that docs/api.md and docs/formats.md name.
ATTRIBUTES = {
    "Instance": "problem points site_points demand capacity p metric weight min_load required "
    "forbidden max_distance type_names n_clients n_sites n_types notes crs all_sites opening_cost "
    "unserved_cost allow_unserved current move_cost pinned balance contiguous adjacency site_units "
    "goal cover within location min_spacing budget price exempt_pinned scale_demand distance_cost "
    "cost_unit",
    "Solution": "assignment objective costs distance feasible violations",
    "Verdict": "ok violations objective certified_bound verified unverified",
}


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default) if p.default is not p.empty else None]
            for p in parameters]  # fmt: skip


def signatures():
    found = {name: getattr(mccp, name) for name in mccp.__all__ if not name.startswith("Input")}
    found |= {name: getattr(estimators, name) for name in estimators.__all__}
    found |= {f"reductions.{name}": getattr(reductions, name) for name in reductions.__all__}
    for owner, names in (
        (mccp.Instance, "replace with_p client_id site_id costs"),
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
    things = {
        "Instance": instance,
        "Solution": mccp.evaluate(instance, [0, 0, 2, 2]),
        "Verdict": mccp.check(instance, result),
    }
    found = {
        name: [each for each in ATTRIBUTES[name].split() if hasattr(thing, each)]
        for name, thing in things.items()
    }
    of_result = [*result.to_dict(), "time_to_best"]
    return found | {"Result": [each for each in of_result if hasattr(result, each)]}


def surface():
    return {
        "signatures": signatures(),
        "attributes": attributes(),
        "flags": flags(),
        "parameters": {name: list(each.parameters.model_fields) for name, each in METHODS.items()},
        "instance hashes": {name: each.fingerprint() for name, each in instances().items()},
    }


if __name__ == "__main__":
    parts = surface()
    lines = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in each.items())
        for part, each in parts.items()
    )
    sys.stdout.write("{\n" + "\n },\n".join(lines) + "\n }\n}\n")
