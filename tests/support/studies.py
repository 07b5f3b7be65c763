"""A small network to compare scenarios on, and a way to solve them without a child process."""

import numpy as np
import pandas as pd

import mccp
from mccp.bench import child

_RNG = np.random.default_rng(3)
CLIENTS = pd.DataFrame(
    {
        "id": [f"c{k}" for k in range(30)],
        "x": _RNG.integers(0, 100, 30),
        "y": _RNG.integers(0, 100, 30),
        "Tonnes": _RNG.integers(1, 9, 30),
    }
)
SITES = pd.DataFrame(
    {
        "id": list("ABCDEF"), "x": [20, 80, 20, 80, 50, 50], "y": [20, 20, 80, 80, 50, 5],
        "capacity": 45, "rent": [300, 320, 340, 360, 200, 280],
    }
)  # fmt: skip
BASE = {
    "clients": CLIENTS, "sites": SITES, "distance_cost": 0.5, "cost_unit": "EUR",
    "columns": {"demand": "Tonnes", "weight": "Tonnes", "opening_cost": "rent"},
}  # fmt: skip


def solve_in_this_process(monkeypatch):
    """Returns the list of the tasks that are done."""
    done = []

    def execute(task, _=None):
        done.append(task)
        try:
            return child._carry_out(task, lambda *_: None)
        except mccp.InputError as error:
            return {"outcome": "refused", "error": str(error)}

    monkeypatch.setattr("mccp.bench.isolation.execute", execute)
    monkeypatch.setattr(child, "warm_up", lambda _: None)
    monkeypatch.setattr(child, "allot_threads", lambda _: None)
    return done


def compare(*scenarios, base=BASE, folder=None, **top):
    study = {"max_iterations": 500, "base": base, "scenario": list(scenarios), **top}
    return mccp.compare(study, folder=folder, workers=1)
