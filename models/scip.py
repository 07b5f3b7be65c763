"""The SCIP back end."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from mccp.models.program import Ending, Listener, Options, Program


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def try_option(name: str, value: Any) -> bool:
    model: Any = pyscipopt.Model()
    if name not in model.getParams():
        return False
    try:
        model.setParam(name, value)
    except (ValueError, TypeError, OverflowError):
        return False
    return True


def _load(model: Any, program: Program, relax: bool) -> list[Any]:
    columns = zip(program.cost, program.lower, program.upper, program.integer, strict=True)
    variables = [
        model.addVar(
            vtype="I" if whole and not relax else "C", lb=_finite(low), ub=_finite(high), obj=cost
        )
        for cost, low, high, whole in columns
    ]
    model.addObjoffset(program.offset)
    terms = [Term(variable) for variable in variables]
    starts, column, value = (a.tolist() for a in (program.row_start, program.column, program.value))
    for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        entries = {terms[column[k]]: value[k] for k in range(starts[row], starts[row + 1])}
        model.addCons(ExprCons(Expr(entries), lhs=_finite(low), rhs=_finite(high)))
    return variables


def solve(program: Program, options: Options, listener: Listener) -> Ending:
    began = time.perf_counter()
    model: Any = pyscipopt.Model()
    model.hideOutput()
    if options.solver.log is not None:
        model.setLogfile(options.solver.log)
    variables = _load(model, program, options.relax)
    if options.proving:
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setParams({
        "limits/time": min(max(0.0, options.seconds - (time.perf_counter() - began)), 1e20),
        "limits/gap": options.gap,
        "limits/totalnodes": -1 if options.nodes is None else options.nodes,
        "randomization/randomseedshift": options.seed,
        "misc/catchctrlc": False,
        **options.solver.options,
    })  # fmt: skip

    def report_best() -> None:
        best = model.getBestSol()
        listener.solution(np.array([model.getSolVal(best, variable) for variable in variables]))

    def report_bound() -> None:
        if not model.isInfinity(abs(model.getDualbound())):
            listener.bound(model.getDualbound())

    def on_event(report: Callable[[], None]) -> None:
        report()
        listener.nodes(model.getNTotalNodes())
        if listener.wants_stop() and model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            model.interruptSolve()

    if not options.relax:
        events = pyscipopt.SCIP_EVENTTYPE
        attach = model.attachEventHandlerCallback
        attach(lambda *_: on_event(report_best), [events.BESTSOLFOUND], "best")
        attach(lambda *_: on_event(report_bound), [events.LPSOLVED], "bound")
        if program.start is not None:
            start = model.createSol()
            for k in np.flatnonzero(program.start):
                model.setSolVal(start, variables[k], program.start[k])
            if model.checkSol(start, printreason=False, original=True) and model.addSol(start):
                report_best()
    model.optimizeNogil()

    status = model.getStatus()
    listener.nodes(model.getNTotalNodes())
    model.setLogfile(None)
    if status == "infeasible":
        return "infeasible"
    if status in ("unbounded", "inforunbd"):
        return "unbounded"
    report_bound()
    if model.getNSols():
        report_best()
    return "optimal" if status in ("optimal", "gaplimit") else "stopped"
