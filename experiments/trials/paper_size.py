"""The MCCP paper's test bed at its full size, on HiGHS and one thread."""

import resource
import time

import numpy as np
from common import Rows, conclude_parts

import mccp
from mccp.io.generators import paper_instance
from mccp.models.matrix import build_matrix
from mccp.reductions import sr
from mccp.reductions.base import reduce_arcs

MOST_BUILD_SECONDS, MOST_BUILD_GB = 5, 1.5
FIXING_SECONDS, PAPER_SECONDS = 60, 600
GROUPS = range(1, 11)


def build() -> Rows:
    """Run this part first or alone: the memory is the process's peak, the instance included."""
    instance, began = paper_instance(10, 10), time.perf_counter()
    arcs = reduce_arcs(instance, None, [sr(0.2)], np.random.default_rng(0)).arcs
    build_matrix(instance, arcs, None)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    is_met = seconds < MOST_BUILD_SECONDS and peak < MOST_BUILD_GB
    yield {"arcs": len(arcs), "seconds": round(seconds, 2), "gb": round(peak, 2), "met": is_met}


def fixing() -> Rows:
    """Means over each group's ten instances."""
    for group in GROUPS:
        found: dict[str, list[mccp.Result]] = {"greedy": [], "vf": [], "hsrvf": []}
        for instance in (paper_instance(group, index) for index in range(1, 11)):
            for method, results in found.items():
                results.append(mccp.solve(instance, method, time_limit=FIXING_SECONDS, threads=1))
        row: dict[str, float] = {"group": group}
        for method, results in found.items():
            lbd = [result.lbd for result in results if result.lbd is not None]
            row[f"{method}_solved"], row[f"{method}_lbd"] = len(lbd), round(np.mean(lbd), 2)
            row[f"{method}_seconds"] = round(np.mean([result.seconds for result in results]), 2)
        row["vf_forces_all_sites"] = sum(r.details["sites_forced"] == r.p for r in found["vf"])
        are_solved = all(row[f"{method}_solved"] == 10 for method in found)
        yield row | {"met": are_solved and max(row["vf_lbd"], row["hsrvf_lbd"]) < row["greedy_lbd"]}


def first() -> Rows:
    """`sr` 0.1 without a start, until its first solution."""
    for group, index in ((group, index) for group in GROUPS[2:] for index in (1, 6)):
        instance = paper_instance(group, index)
        result = mccp.solve(
            instance, "sr", alpha=0.1, time_limit=PAPER_SECONDS, threads=1, on_solution=bool
        )
        yield {
            "clients": instance.n_clients, "sites": instance.n_sites,
            "seconds": round(result.seconds, 1), "lbd": result.lbd and round(result.lbd, 2),
            "met": result.objective is not None,
        }  # fmt: skip


if __name__ == "__main__":
    conclude_parts("paper-size", {"build": build, "fixing": fixing, "first": first})
