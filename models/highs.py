"""The HiGHS back end."""

import math
import os
from typing import Any

import highspy
import numpy as np

from mccp.models.program import Ending, Listener, Options, Program

_Status = highspy.HighsModelStatus
_FAILURES = (
    _Status.kNotset, _Status.kLoadError, _Status.kModelError, _Status.kPresolveError,
    _Status.kSolveError, _Status.kPostsolveError, _Status.kMemoryLimit,
)  # fmt: skip
_PROVING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# Before version 1.14, HiGHS calls our logger only if it also has a file to write to.
_LOGGING = {"output_flag": True, "log_to_console": False, "log_file": os.devnull}


def _as_text(value: Any) -> str:
    """HiGHS reads any option from text, which spares us its types."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def try_option(name: str, value: Any) -> bool:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    return bool(solver.setOptionValue(name, _as_text(value)) == highspy.HighsStatus.kOk)


def solve(program: Program, options: Options, listener: Listener) -> Ending:
    # The pool of threads is global, and refuses a run that asks for another size.
    highspy.Highs.resetGlobalScheduler(True)
    solver: Any = highspy.Highs()
    settings = {
        "output_flag": False,
        "threads": options.threads,
        "random_seed": options.seed,
        "time_limit": float(options.seconds),
        "mip_rel_gap": options.gap,
        "mip_abs_gap": 0.0,
        **({} if options.nodes is None else {"mip_max_nodes": min(options.nodes, 2**31 - 1)}),
        **({} if options.presolve else {"presolve": "off"}),
        **(_PROVING if options.proving else {}),
        **({} if options.solver.log is None else _LOGGING),
        **{name: _as_text(value) for name, value in options.solver.options.items()},
    }
    solver.cbLogging.subscribe(lambda event: options.solver.write_to_log(event.message))
    for name, value in settings.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name} = {value}")
    integer = program.integer & (not options.relax)
    solver.passModel(
        len(program.cost), len(program.row_lower), len(program.value),
        int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset,
        program.cost, program.lower, program.upper, program.row_lower, program.row_upper,
        program.row_start.astype(np.int32), program.column.astype(np.int32), program.value,
        integer.astype(np.int32),
    )  # fmt: skip
    if program.start is not None and not options.relax:
        start = highspy.HighsSolution()
        start.col_value = program.start
        solver.setSolution(start)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: listener.solution(np.array(event.data_out.mip_solution))
    )

    def on_progress(event: Any) -> None:
        listener.bound(event.data_out.mip_dual_bound)
        listener.nodes(event.data_out.mip_node_count)
        if listener.wants_stop():
            event.interrupt()

    solver.cbMipInterrupt.subscribe(on_progress)
    solver.run()

    status, info = solver.getModelStatus(), solver.getInfo()
    listener.nodes(max(0, info.mip_node_count))
    if status in _FAILURES:
        raise RuntimeError(solver.modelStatusToString(status))
    if status == _Status.kInfeasible:
        return "infeasible"
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return "unbounded"
    if integer.any() and math.isfinite(info.mip_dual_bound):
        listener.bound(info.mip_dual_bound)
    elif status == _Status.kOptimal:
        listener.bound(info.objective_function_value)
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        listener.solution(np.array(solver.getSolution().col_value))
    if status == _Status.kOptimal and not program.integer.any():
        listener.duals(np.array(solver.getSolution().row_dual))
    return "optimal" if status == _Status.kOptimal else "stopped"
