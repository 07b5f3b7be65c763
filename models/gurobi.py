"""The Gurobi back end. It needs the extra `gurobi`, and a licence for all but small models."""

import time
from functools import cache
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from mccp.models.program import Ending, Listener, Options, Program

_ENDINGS: dict[int, Ending] = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.INF_OR_UNBD: "unbounded",
}
_MOST_SEED = 2_000_000_000


@cache
def _environment() -> Any:
    """The process's one Gurobi environment, since each can take a licence from a server."""
    return gurobipy.Env(params={"OutputFlag": 0})


def try_option(name: str, value: Any) -> bool:
    """Without an environment that is started, so that it needs no licence."""
    known = {parameter.lower() for parameter in dir(GRB.Param)}
    with gurobipy.Env(empty=True) as environment:
        try:
            environment.setParam("OutputFlag", 0)
            environment.setParam(name, value)
        except (gurobipy.GurobiError, TypeError, ValueError):
            return False
    return name.lower() in known


def _load(model: Any, program: Program, relax: bool) -> Any:
    kinds = np.where(program.integer & (not relax), GRB.INTEGER, GRB.CONTINUOUS)
    variables = model.addMVar(len(kinds), program.lower, program.upper, program.cost, kinds)
    model.ObjCon = program.offset
    equal = program.row_lower == program.row_upper
    for sense, rows, limit in (
        (GRB.EQUAL, equal, program.row_upper),
        (GRB.LESS_EQUAL, ~equal & np.isfinite(program.row_upper), program.row_upper),
        (GRB.GREATER_EQUAL, ~equal & np.isfinite(program.row_lower), program.row_lower),
    ):
        if rows.any():
            model.addMConstr(program.matrix[rows], variables, sense, limit[rows])
    if program.start is not None and not relax:
        variables.Start = program.start
    return variables


def solve(program: Program, options: Options, listener: Listener) -> Ending:
    began = time.perf_counter()
    with gurobipy.Model(env=_environment()) as model:
        variables = _load(model, program, options.relax)
        settings = {
            "TimeLimit": max(0.0, options.seconds - (time.perf_counter() - began)),
            "Threads": options.threads,
            "Seed": options.seed % _MOST_SEED,
            "MIPGap": options.gap,
            "MIPGapAbs": 0.0,
            **({} if options.nodes is None else {"NodeLimit": options.nodes}),
            **({"Heuristics": 0.0} if options.proving else {}),
            **options.solver.options,
        }
        if options.solver.log is not None:
            settings |= {"LogToConsole": 0, "LogFile": options.solver.log, "OutputFlag": 1}
        for name, value in settings.items():
            model.setParam(name, value)

        def on_event(_: Any, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                listener.solution(model.cbGetSolution(variables))
            elif where == GRB.Callback.MIP:
                listener.nodes(int(model.cbGet(GRB.Callback.MIP_NODCNT)))
                if abs(bound := model.cbGet(GRB.Callback.MIP_OBJBND)) < GRB.INFINITY:
                    listener.bound(bound)
                if listener.wants_stop():
                    model.terminate()

        model.optimize(on_event)
        ending = _ENDINGS.get(model.Status, "stopped")
        if ending in ("infeasible", "unbounded"):
            return ending
        if model.IsMIP:
            listener.nodes(int(model.NodeCount))
            if abs(model.ObjBound) < GRB.INFINITY:
                listener.bound(model.ObjBound)
        elif ending == "optimal":
            listener.bound(model.ObjVal)
        if model.SolCount:
            listener.solution(np.array(variables.X))
        return ending
