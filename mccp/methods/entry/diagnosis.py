"""`diagnose`: what each reduction of a list keeps, forces and loses."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from mccp.methods.entry.request import Request
from mccp.methods.entry.solving import Start, solve, solve_request
from mccp.methods.entry.starts import default_start
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.methods.watchers import Watchers
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import DISTANCE
from mccp.problem.result import Result
from mccp.problem.transformations import without_variant
from mccp.reductions.base import Reductions
from mccp.reductions.diagnostics import loss_interval, recall
from mccp.runtime.budget import Budget

_COUNTS = "arcs_kept", "arcs_fixed", "sites_forced"
_SECONDS = "reduce_seconds", "build_seconds", "solve_seconds"


def diagnose(
    instance: Instance,
    reduction: Reductions,
    *,
    warm_start: Start | None = None,
    best: Result | None = None,
    time_limit: float = 10,
    solver: str = "native",
    seed: int = 0,
    threads: int | None = None,
) -> pd.DataFrame:
    """Measure what each reduction of a list keeps and loses, as applied after those before it.

    Parameters
    ----------
    instance
        A CPMP or an MCCP, with a number of centres and no goal.
    reduction
        One or a list, as for `solve`.
    warm_start
        The start that all rows share. By default the one that some reduction of the list needs.
    best
        A result for the whole problem. Without it, `auto` finds one.
    time_limit
        Seconds for each reduced problem, and for the whole one.
    solver, seed, threads
        As for `solve`.

    Returns
    -------
    pandas.DataFrame
        A row for each reduction. `arcs_kept`, `arcs_fixed` and `sites_forced` give the model's
        size. `recall` is the share of the best known plan's arcs that survive; where many plans
        tie, it can be low although nothing is lost. The reduced optimum is above the true one by a
        fraction between `loss_least` and `loss_most`, which are infinite if it has no solution.
        `reduce_seconds`, `build_seconds` and `solve_seconds` say where the time went.

    Raises
    ------
    InputError
        If the instance has free centres or a goal, or no start is found.

    Examples
    --------
    >>> from mccp.reductions import sr
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> row = diagnose(instance, sr(0.3)).iloc[0]
    >>> int(row.arcs_kept), float(row.recall), float(row.loss_most)
    (8, 1.0, 0.0)
    """
    if not (reducers := reductions_from(reduction)):
        raise InputError("diagnose needs a reduction, such as mccp.reductions.sr(0.2).")
    if instance.centres.are_free:
        raise InputError(
            f"the model of {instance.problem} has candidate centres for sites; diagnose it as cpmp."
        )
    if instance.count.is_free or instance.goal != DISTANCE:
        raise InputError("diagnose compares costs, so it needs p, and no allow_unserved or goal.")
    if best is None:
        best = solve(instance, time_limit=time_limit, seed=seed, threads=threads)
    elif not isinstance(best, Result) or best.instance_hash != instance.fingerprint():
        raise InputError("best must be a result of solve for this instance.")
    request = Request("milp", {}, time_limit, None, seed, threads, solver, warm_start)
    if warm_start is None:
        request = request._replace(warm_start=default_start(without_variant(instance), reducers))
    if request.warm_start is not None:  # made once, so that every row has the same
        request = request._replace(warm_start=_start_for(instance, request))
    runs: list[tuple[Result, list[Arcs]]] = []
    for count in range(1, len(reducers) + 1):
        kept: list[Arcs] = []
        step = request._replace(parameters={"reduction": reducers[:count]})
        runs.append((solve_request(step, instance, Budget(), Watchers(on_arcs=kept.append)), kept))
    results = [best, *(result for result, _ in runs)]
    floor = 0.0 if instance.variant is None else -math.inf
    bound = max(floor if each.lower_bound is None else each.lower_bound for each in results)
    best = min(results, key=lambda each: math.inf if each.objective is None else each.objective)
    rows = [_row(result, kept, best, bound) for result, kept in runs]
    return pd.DataFrame(rows, pd.Index(map(repr, reducers), name="reduction"))


def _start_for(instance: Instance, request: Request) -> Ints | Result:
    if instance.is_network:  # an assignment would lose its flows
        found = solve_request(
            request._replace(method="vf", parameters={"gamma": 1}), instance, Budget()
        )
        if found.assignment is not None:
            return found

    def unchanged(instance: Instance, time_limit: float, seed: int, start: Any) -> Any:
        return start

    found = solve_request(request._replace(method=unchanged), instance, Budget())
    if found.assignment is None:
        raise InputError(f"no start was found. {found.message}")
    return found.assignment


def _row(result: Result, kept: list[Arcs], best: Result, bound: float) -> dict[str, Any]:
    details = result.details
    share = recall(kept[-1], best.assignment) if kept and best.assignment is not None else math.nan
    objective = best.objective if share == 1 else result.objective
    reduced = np.array([details.get("model_bound"), objective, best.objective], float)
    least, most = loss_interval((reduced[0], reduced[1]), (bound, reduced[2]))
    if details.get("model_status") == "infeasible":
        least = most = math.inf
    return {
        **{name: details.get(name) for name in _COUNTS},
        "recall": share, "objective": result.objective,
        "loss_least": float(least), "loss_most": float(most),
        **{name: details.get(name) for name in _SECONDS},
    }  # fmt: skip
