"""The goals beside published values and spopt: `python experiments/trials/goals.py [PART ...]`.

A run for a published radius ends once it reaches that, so its time is the time to reach it.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from common import Rows, conclude_parts, instance_path, measured

import mccp

ROUNDING = 0.0101  # of the published radii
PEER_SECONDS = 60
LARGE = """
import mccp, numpy as np
points = np.random.default_rng(0).random((200_000, 2)) * 100
result = mccp.solve(mccp.Instance(points=points, max_distance={}), time_limit=20, threads=2)
print(result.trace[0][0], result.goal_value, result.goal_bound)
"""


def timed(
    instance: mccp.Instance, seconds: float, value: Callable[[Any], float], wanted: float,
    stop: bool = True,
) -> tuple[mccp.Result, float | None]:  # fmt: skip
    """The result, and when a plan's value, of which less is better, first got to `wanted`."""
    began, reached = time.perf_counter(), list[float]()

    def watch(plan: Any) -> bool:
        reached.extend([time.perf_counter() - began] * bool(value(plan) <= wanted))
        return stop and bool(reached)

    result = mccp.solve(instance, time_limit=seconds, threads=2, on_solution=watch)
    return result, round(reached[0], 2) if reached else None


def longest(plan: Any) -> float:
    return float(plan.distance.max())


def borough(name: str, **options: Any) -> mccp.Instance:
    return mccp.read(instance_path(f"{name}.csv"), columns={"demand": "population"}, **options)


def minus_served(instance: mccp.Instance) -> Callable[[Any], float]:
    return lambda plan: -float(instance.demand[plan.assignment >= 0].sum())


def covering() -> Rows:
    for case in pd.read_csv(instance_path("covering/best.csv")).itertuples():
        instance = borough(
            case.instance, p=case.p, max_distance=case.max_distance_km, goal="coverage"
        )
        result, at = timed(instance, 30, minus_served(instance), -case.covered)
        below, gap = (
            100 * (1 - result.goal_value / case.covered),
            100 * (1 - result.goal_value / result.goal_bound),
        )
        yield {
            "instance": case.instance, "p": case.p, "served": result.goal_value,
            "best": case.covered, "below": round(below, 4), "gap": round(gap, 3),
            "reached_at": at, "met": below <= 0.1 and gap < 1,
        }  # fmt: skip


def _radii(table: str, seconds: Callable[[str], float], proven: Callable[[str], bool]) -> Rows:
    for case in pd.read_csv(instance_path(table)).itertuples():
        name, must_prove = case.instance, proven(case.instance)
        path = instance_path(f"orlib/{name}.txt" if "cap" in name else f"{name}.[td][xsa][tp]")
        instance = mccp.read(path, p=getattr(case, "p", None), goal="longest")
        if "SJC" in name:  # in the published plans, a centre need not serve itself
            instance = instance.replace(problem="mccp", site_points=instance.points)
        result, at = timed(instance, seconds(name), longest, case.value + ROUNDING, not must_prove)
        is_proven = result.details["longest_proven"]
        yield {
            "instance": name, "p": instance.p, "radius": round(result.goal_value, 3),
            "published": case.value, "bound": round(result.goal_bound, 3), "proven": is_proven,
            "reached_at": at, "seconds": round(result.seconds, 1),
            "met": is_proven if must_prove else at is not None,
        }  # fmt: skip


def radii() -> Rows:
    return _radii(
        "longest.csv", lambda name: 10 if "pmed" in name else 30, lambda name: "pmed" in name
    )


def capacitated() -> Rows:
    seconds = {True: 30, False: 60}
    return _radii(
        "longest_capacitated.csv", lambda name: seconds["pmed" in name], lambda name: "pmed" in name
    )


def large() -> Rows:
    for reach in 0.5, 2, 10:
        ended = measured(sys.executable, "-c", LARGE.format(reach))
        first, centres, bound = map(float, ended.output.split()[-3:])
        yield {
            "reach": reach, "first_plan": round(first, 1), "centres": centres, "bound": bound,
            "megabytes": ended.megabytes, "met": first <= 10 and ended.megabytes < 2000,
        }  # fmt: skip


def _matrix(instance: mccp.Instance) -> np.ndarray:
    rows = np.arange(instance.n_clients)
    return instance.distances.between(rows[:, None], rows[None])


def _by_cbc(model: Any) -> np.ndarray:
    """The open sites."""
    import pulp

    model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=PEER_SECONDS))
    return np.flatnonzero([(variable.value() or 0) > 0.5 for variable in model.fac_vars])


def beside_spopt() -> Rows:
    import geopandas
    import libpysal
    from spopt.locate import LSCP, MCLP, PCenter
    from spopt.region import MaxPHeuristic

    def row(
        model: str, instance: mccp.Instance, theirs: Callable[[], float], value: Any
    ) -> dict[str, Any]:
        began = time.perf_counter()
        wanted, seconds = theirs(), time.perf_counter() - began
        result, at = timed(instance, 10, value, wanted + 1e-9 * abs(wanted), stop=False)
        return {
            "model": model, "clients": instance.n_clients, "its_value": round(abs(wanted), 3),
            "its_seconds": round(seconds, 1), "our_value": round(result.goal_value, 3),
            "our_seconds_to_its_value": at, "met": at is not None and 10 * at <= seconds,
        }  # fmt: skip

    def centres(plan: Any) -> int:
        return len(np.unique(plan.assignment))

    city = borough("NewYork", p=50, max_distance=0.399555278, goal="coverage")
    table, people, reach = _matrix(city), city.demand[:, 0], city.max_distance
    for goal in "coverage", "longest":  # loads the compiled code, as the imports load spopt
        mccp.solve(city.replace(goal=goal, max_distance=3), time_limit=2)

    def most_covered() -> float:
        sites = _by_cbc(MCLP.from_cost_matrix(table, people, reach, city.p))
        return -people[table[:, sites].min(axis=1) <= reach].sum()

    yield row("MCLP", city, most_covered, minus_served(city))
    everyone = city.replace(goal=None, p=None)
    yield row("LSCP", everyone, lambda: len(_by_cbc(LSCP.from_cost_matrix(table, reach))), centres)
    graph = mccp.read(instance_path("pmed10.txt"), goal="longest")
    paths = _matrix(graph)
    yield row(
        "PCenter",
        graph,
        lambda: paths[:, _by_cbc(PCenter.from_cost_matrix(paths, graph.p))].min(axis=1).max(),
        longest,
    )

    rng, side = np.random.default_rng(0), 30
    units = geopandas.GeoDataFrame(np.argwhere(np.ones((side, side))), columns=["x", "y"])
    units["people"], neighbours = rng.integers(1, 100, side**2), libpysal.weights.lat2W(side, side)
    regions = mccp.Instance(
        points=units[["x", "y"]],
        demand=units["people"],
        min_load=1000,
        adjacency=neighbours.sparse,
        goal="most-centres",
    )
    mccp.solve(regions, time_limit=1)

    def most_regions() -> float:
        np.random.seed(0)
        model = MaxPHeuristic(units, neighbours, ["x", "y"], "people", 1000)
        model.solve()
        return -model.p

    yield row("MaxPHeuristic", regions, most_regions, lambda plan: -centres(plan))


if __name__ == "__main__":
    parts = {"covering": covering, "radii": radii, "capacitated": capacitated, "large": large}
    conclude_parts("goals", parts | {"spopt": beside_spopt})
