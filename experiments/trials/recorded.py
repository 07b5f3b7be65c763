"""Seeded results of every strategy, goal and kind of method, to hold a change of code against.

A change that only moves code must leave each of them as it is. They depend on the processor and on
the libraries, so record them with `--record` before the change, and run this again after it.
"""

import csv
import hashlib
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from common import EXPERIMENTS

import mccp

sys.path.insert(0, str(EXPERIMENTS.parent / "tests" / "support"))
from strategy_cases import STRATEGIES, filled, with_rents

RECORD = EXPERIMENTS / "results" / "recorded.csv"
Case = tuple[Callable[[], mccp.Instance], dict[str, Any]]


def towns(**changes: Any) -> Callable[[], mccp.Instance]:
    return lambda: filled(90, 6, 0.9).replace(**changes)


def villages(**changes: Any) -> Callable[[], mccp.Instance]:
    return lambda: filled(30, 4, 0.85).replace(**changes)


def network(**changes: Any) -> Callable[[], mccp.Instance]:
    return lambda: with_rents(90, 16, 5).replace(**changes)


def cases() -> dict[str, Case]:
    today, rows = np.arange(90) % 6, np.arange(90)
    questions = {
        "coverage": towns(p=4, max_distance=15, goal="coverage"),
        "cover": towns(p=None, capacity=None, max_distance=15, cover=0.9),
        "longest": villages(goal="longest"),
        "longest, free centres": towns(goal="longest", problem="cccp"),
        "most centres": villages(p=None, min_load=50, max_distance=50, goal="most-centres"),
        "fewest centres": towns(p=None, max_distance=22),
        "unserved cost": towns(p=4, unserved_cost=3),
        "most served": towns(p=4, allow_unserved=True),
        "today": towns(current=today, move_cost=5, pinned=rows < 6),
        "links": towns(
            together=np.where(rows < 12, rows // 3, -1), apart=np.where(rows > 86, 0, -1)
        ),
        "balance": towns(balance=0.03),
        "fleet": towns(problem="cccp", capacity=[300, 300, 120, 120, 120, 120]),
        "spacing": network(min_spacing=20),
        "budget and locations": network(budget=3000, location=np.arange(16) // 2),
        "no plan": towns(max_distance=9),
    }
    found: dict[str, Case] = {
        name: (build, {"max_iterations": steps}) for name, (build, steps) in STRATEGIES.items()
    }
    found |= {name: (build, {"max_iterations": 2000}) for name, build in questions.items()}
    for name in "longest", "longest, free centres", "most centres":  # each tries many values
        found[name] = questions[name], {"max_iterations": 100}
    for problem in "cpmp", "cccp":
        found[f"exact {problem}"] = (
            towns(problem=problem),
            {"method": "exact", "max_iterations": 500},
        )
    for method in "milp", "sr", "hsrvf", "greedy", "em", "sa", "cs", "kernel", "irma":
        found[method] = villages(), {"method": method, "max_iterations": 20}
    found["aggregate"] = network(), {"method": "aggregate", "max_iterations": 20}
    found["native"] = towns(), {"method": "vf", "solver": "native", "max_iterations": 500}
    found["vf cccp"] = villages(problem="cccp"), {"method": "vf", "max_iterations": 20}
    return found


def outcome(name: str, case: Case) -> dict[str, str]:
    build, options = case
    instance = build()
    result = mccp.solve(instance, seed=1, threads=2, **options)
    print(f"{name}: {result.seconds:.1f} s", flush=True)
    plan = b"" if result.assignment is None else result.assignment.tobytes()
    return {
        "case": name,
        "instance": instance.fingerprint()[:12],
        "status": result.status,
        "objective": str(result.objective),
        "lower_bound": str(result.lower_bound),
        "goal_value": str(result.goal_value),
        "goal_bound": str(result.goal_bound),
        "plan": hashlib.sha256(plan).hexdigest()[:12],
    }


if __name__ == "__main__":
    rows = [outcome(name, case) for name, case in cases().items()]
    if sys.argv[1:] == ["--record"]:
        with RECORD.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        sys.exit()
    recorded = {row["case"]: row for row in csv.DictReader(RECORD.read_text().splitlines())}
    changed = [row for row in rows if row != recorded.get(row["case"])]
    for row in changed:
        print("recorded:", recorded.get(row["case"]), "\nnow:     ", row)
    print(f"{len(rows) - len(changed)} of {len(rows)} are as recorded.")
    sys.exit(bool(changed))
