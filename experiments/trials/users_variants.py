"""Users' variants, on two threads. Name the parts to run, or none for all.

`sjc` and `large` need a folder with the module `variants.py` on the PYTHONPATH. It has the
functions mix, backup, congestion and futures, which docs/benchmarks/variants.md describes.
"""

import importlib
import math
import os
import sys
import tempfile
from pathlib import Path

from common import EXPERIMENTS, MCCP, Rows, conclude_parts, instance_path, measured

import mccp
from mccp.io.generators import tight_instance

sys.path.insert(0, str(EXPERIMENTS))
import own_variants

# What a search of 65 lines reached in 30 s.
PROTOTYPE = {"mix": 45526.28, "backup": 74931.83, "congestion": 61666.10, "futures": 46566.96}
SEEDS = range(1, 6)
SIZES = {30: 4, 300: 20, 1500: 75}  # clients and centres


def checked(instance: mccp.Instance, method: str, **options: object) -> mccp.Result:
    result = mccp.solve(instance, method, threads=2, **options)
    assert result.assignment is None or mccp.check(instance, result).ok
    return result


def cost(result: mccp.Result) -> float:
    return math.inf if result.objective is None else round(result.objective, 2)


def on_sjc() -> Rows:
    plain = mccp.read(instance_path("SJC3a.dat"), problem="cpmp")
    mccp.solve(plain, time_limit=1)  # loads the compiled code
    for name, target in PROTOTYPE.items():
        instance = plain.replace(variant=getattr(importlib.import_module("variants"), name))
        brief = cost(checked(instance, "auto", time_limit=15))
        results = [checked(instance, "auto", time_limit=60, seed=seed) for seed in SEEDS]
        costs, gap = list(map(cost, results)), 100 * max(result.gap or 0 for result in results)
        irma = cost(checked(instance, "irma", warm_start="cs", time_limit=60))
        spread, behind = 100 * (max(costs) / min(costs) - 1), 100 * (irma * 5 / sum(costs) - 1)
        is_tight = spread <= 1 if name == "congestion" else spread <= 0.3 and gap < 1.5
        yield {
            "variant": name, "prototype": target, "in_15_s": brief, "best_in_60_s": min(costs),
            "spread_percent": round(spread, 3), "widest_gap_percent": round(gap, 2),
            "irma": irma, "irma_above_percent": round(behind, 2),
            "met": brief <= target and is_tight and behind <= 1,
        }  # fmt: skip


def large() -> Rows:
    module = Path(str(importlib.import_module("variants").__file__))
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "plan.json")
        options = "--problem", "cpmp", "--variant", "variants:mix", "--threads", 2, "--out", out
        path, env = instance_path("pr2392_150.dat"), {**os.environ, "PYTHONPATH": module.parent}
        ended = measured(*MCCP, "solve", path, *options, "--time-limit", 60, env=env)
        result = mccp.load_result(out)
    first = round(result.trace[0][0], 1)
    yield {
        "first_plan_seconds": first, "cost": cost(result), "megabytes": ended.megabytes,
        "gap_percent": round(100 * (result.gap or 0), 2),
        "met": first <= 15 and cost(result) <= 711_644 and ended.megabytes < 2000,
    }  # fmt: skip


def own() -> Rows:
    for clients, p in SIZES.items():
        for name in "trucks", "partners", "revenue", "even_mix":
            more = {"sites": max(10, clients // 5), "types": 3} if name == "even_mix" else {}
            plain = tight_instance(clients, p, 0.8, seed=7, **more)
            instance = plain.replace(variant=getattr(own_variants, name))
            ours = checked(instance, "auto", time_limit=30)
            highs = mccp.solve(instance, "milp", threads=2, time_limit=120)
            yield {
                "variant": name, "clients": clients, "auto": cost(ours), "status": ours.status,
                "seconds": round(ours.seconds, 1),
                "gap_percent": ours.gap and round(100 * ours.gap, 2),
                "highs": cost(highs), "highs_status": highs.status,
                "highs_seconds": round(highs.seconds, 1), "met": cost(ours) <= cost(highs),
            }  # fmt: skip


if __name__ == "__main__":
    conclude_parts("variants", {"sjc": on_sjc, "large": large, "own": own})
