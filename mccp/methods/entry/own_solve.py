"""`solve_model`: solve a Pyomo model that the user has added to, and verify its answer."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from mccp.methods.entry.own_model import Origin, found_start
from mccp.methods.entry.registry import STARTS
from mccp.methods.entry.request import Request
from mccp.methods.entry.solving import Start, solve_request
from mccp.methods.entry.starts import start_from_solution
from mccp.methods.plugins import OUTER_STOP
from mccp.methods.run import Run
from mccp.models.covers import broken_rows, is_feasible
from mccp.models.flows import set_flows
from mccp.models.formulation import set_start
from mccp.models.program import RELATIVE_GAP, Ending, Options, Program
from mccp.models.supervisor import Outcome, solve_program
from mccp.models.translation import Translation
from mccp.models.variants.applying import PLAN_VARIABLES
from mccp.models.variants.fixing import with_elastic_rows
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.solution import Solution, compacted, evaluate
from mccp.problem.transformations import without_variant
from mccp.problem.wording import listed
from mccp.runtime.budget import Budget, Stop

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

_EXPLANATIONS = {
    "infeasible": "The model is infeasible: no assignment keeps all of its constraints. That "
    "proves nothing about the instance. Loosen the added constraints, or keep more arcs.",
    "unbounded": "The model is unbounded: its objective can improve without end. Give the "
    "variables that were added bounds, and check the objective's sense.",
}
_RELAXED = "The model is relaxed, so its answer is no assignment; details has its model_value."
_COMPLETION_SHARE = 0.2
_WHOLE = 1e-6  # the solvers' tolerance


def solve_model(
    model: ConcreteModel,
    *,
    solver: str = "highs",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    solver_options: Mapping[str, str | float | bool] | None = None,
    solver_log: str | os.PathLike[str] | None = None,
    stop: threading.Event | None = None,
    warm_start: Start | None = None,
    on_solution: Callable[[Solution], object] | None = None,
    gap: float | None = None,
) -> Result:
    """Solve a model from `build_model`, with whatever linear constraints were added to it.

    Parameters
    ----------
    model
        Keep one objective active. If it is relaxed, it has no assignment: its variables get their
        values, and on HiGHS its constraints get their duals, in `model.dual`.
    solver
        "highs", "scip" or "gurobi".
    time_limit, seed, threads, solver_options, solver_log, stop
        As for `solve`.
    warm_start
        A plan, a result or a heuristic's name. Variables that you have added start from the values
        that they hold; if those do not fit, a solver finds others. A start that still breaks a row
        is not used, and a warning names the row. For CCCP, give the start to `build_model`.
    on_solution, gap
        As for `solve`, but by this model's objective.

    Returns
    -------
    Result
        Its `status` and `lower_bound` speak of the original instance. How the solver ended on this
        model is in `details`: `model_status`, `model_value`, `model_bound` and `model_nodes`.

    Raises
    ------
    InputError
        If the model is not from `build_model`, or is not linear.

    Examples
    --------
    >>> model = build_model(Instance(points=[[0, 0], [1, 0], [3, 0]], p=1))
    >>> solve_model(model, solver="scip").details["model_status"]
    'optimal'
    """
    origin = getattr(model, "_mccp_origin", None)
    if origin is None:
        raise InputError("solve_model takes a model from mccp.build_model.")
    if solver == "native":
        raise InputError("the solver native cannot keep added rows; use highs or scip.")
    if not (on_solution is None or callable(on_solution)):
        raise InputError("on_solution must be a function.")
    clock = Budget(stop=Stop(stop, OUTER_STOP.get()))
    request = Request(
        "milp", {}, time_limit, None, seed, threads, solver, gap=gap,
        solver_options=solver_options, solver_log=solver_log,
    )  # fmt: skip
    request.validated()
    own = _OwnSolve(model, origin, request, clock, on_solution)
    own.translate(warm_start)
    result = solve_request(request._replace(method=own.own_model, gap=None), origin.instance, clock)
    ending = own.details["model_status"]
    failed = ending not in get_args(Ending)
    if result.status == "unknown" and (failed or ending in _EXPLANATIONS):
        result = replace(result, message=_EXPLANATIONS.get(ending, ending))
    elif result.status == "unknown" and "model_value" in own.details and own.is_fractional:
        result = replace(result, message=_RELAXED)
    return replace(
        result,
        method="own model",
        solver=solver,
        details=result.details | own.details,
        warnings=(*result.warnings, *own.warnings, *([ending] if failed else [])),
    )


class _OwnSolve:
    """A user's model, solved as a method of their own so that its answer is verified."""

    def __init__(
        self,
        model: Any,
        origin: Origin,
        request: Request,
        clock: Budget,
        on_solution: Callable[[Solution], object] | None,
    ) -> None:
        self._model, self._origin, self._request = model, origin, request
        self._on_solution, self._stop = on_solution, Stop(clock.stop)
        self._answer: Floats | None = None
        self._plain = without_variant(origin.instance)
        self.details = Outcome("infeasible").details()
        self.warnings: list[str] = []

    @property
    def is_fractional(self) -> bool:
        """Whether the latest answer has a fraction where the instance allows none."""
        assert self._answer is not None
        columns, network = self._translation.arcs.column, self._translation.arcs.network
        if network is None:
            chosen = self._answer[columns]
        else:
            whole = [network.of_sites, network.of_supply[: network.lanes.n_plants]]
            whole += [] if self._plain.split else [columns]
            chosen = np.append(self._answer, network.constants)[np.concatenate(whole)]
        return not np.allclose(chosen, chosen.round(), rtol=0, atol=_WHOLE)

    def translate(self, warm_start: Any) -> None:
        plan = None if warm_start is None else self._start_of(warm_start)
        start = None if plan is None else plan.assignment
        if plan is not None:
            set_start(self._model, plan.assignment, plan.quantities)
            if self._origin.instance.contiguous:
                set_flows(self._model, self._origin.instance, plan.assignment)
        has_start = self._origin.has_start or start is not None
        self._translation = translation = Translation(self._model, has_start, edited=True)
        if (program := translation.program) is None or program.start is None:
            return
        if start is not None and not np.array_equal(
            translation.arcs.answer(self._plain, program.start).assignment, start
        ):
            self.warnings.append("The start uses arcs that the model lacks, so it was not used.")
            translation.program = replace(program, start=None)
        elif program.integer.any() and not is_feasible(program, program.start):
            self._complete_start(program, program.start)

    def _complete_start(self, program: Program, start: Floats) -> None:
        """Keep the plan, and let a solver find the added variables that break the least."""
        translation, request, answers = self._translation, self._request, [start]
        ours = [self._model.component(name) for name in PLAN_VARIABLES]
        is_ours = np.array(
            [any(v.parent_component() is c for c in ours) for v in translation.variables]
        )
        start = np.where(is_ours, start, start.clip(program.lower, program.upper))
        lower, upper = (np.where(is_ours, start, each) for each in (program.lower, program.upper))
        fixed = replace(program, lower=lower, upper=upper, start=start)
        whole = Budget(request.seconds_for(self._plain), stop=self._stop)
        options = Options(request.chosen_solver(), seed=request.seed)
        if not is_ours.all():
            solve_program(fixed, options, whole.share(_COMPLETION_SHARE), answers.append)
        if not (is_ours.all() or is_feasible(program, answers[-1])):
            aimless = replace(fixed, cost=np.zeros(len(start)), offset=0.0)
            elastic = with_elastic_rows(aimless, np.ones(len(program.row_lower)), 1.0)
            solve_program(elastic, options, whole.share(_COMPLETION_SHARE), answers.append)
        start = answers[-1][: len(start)]
        translation.program = replace(program, start=start)
        if not is_feasible(program, start):
            names = dict.fromkeys(translation.rows[k].name for k in broken_rows(program, start))
            broken = listed(list(names)) if names else "a variable's bounds"
            self.warnings.append(f"The start breaks {broken}, so it was not used.")

    def _start_of(self, warm_start: Any) -> Solution:
        instance = self._origin.instance
        if instance.centres.are_free:
            raise InputError(
                f"a model of {instance.problem} has its start's centroids; give it to build_model."
            )
        if isinstance(warm_start, str) and warm_start in STARTS:
            warm_start = found_start(instance, warm_start, self._request.seed)
        start_from_solution(run := Run(self._plain, Budget()), warm_start)
        assert run.best is not None
        return run.best

    def own_model(self, instance: Instance, time_limit: float, seed: int) -> Solution | None:
        translation, request = self._translation, self._request
        if (program := translation.program) is None:
            return None
        budget = Budget(time_limit, stop=self._stop)
        run = Run(instance, budget, seed, request.threads or 1, request.chosen_solver())
        options = run.options(gap=max(RELATIVE_GAP, request.gap or 0))
        outcome = solve_program(program, options, budget, self._take)
        self.details |= outcome.details(translation.sign)
        self.details["model_status"] = outcome.fault or outcome.ending
        if self._answer is None or outcome.ending == "unbounded":
            return None
        self._store(program, self._answer, outcome)
        return self._plan()

    def _plan(self) -> Solution | None:
        if self._answer is None or self.is_fractional:
            return None
        assignment, quantities, _ = self._translation.arcs.answer(self._plain, self._answer)
        assignment = compacted(assignment) if self._plain.centres.are_free else assignment
        return replace(evaluate(self._plain, assignment, quantities), assignment=assignment)

    def _take(self, values: Floats) -> None:
        is_new = self._answer is None or not np.array_equal(values, self._answer)
        self._answer = values
        if not (is_new and self._on_solution) or (solution := self._plan()) is None:
            return
        if self._origin.instance.variant is not None:
            assert self._translation.program is not None
            solution = replace(solution, objective=self._translation.program.objective(values))
        try:
            if solution.feasible and not self._stop.is_set() and self._on_solution(solution):
                self.details["stopped_by"] = "on_solution"
                self._stop.set()
        except Exception as error:
            self.warnings.append(
                f"The callback on_solution raised {error!r}, so the run was stopped."
            )
            self._stop.set()

    def _store(self, program: Program, values: Floats, outcome: Outcome) -> None:
        translation = self._translation
        self.details["model_value"] = translation.sign * program.objective(values)
        for variable, value in zip(translation.variables, values, strict=True):
            variable.set_value(
                round(value) if variable.is_integer() else value, skip_validation=True
            )
        if outcome.duals is not None:
            translation.store_duals(self._model, outcome.duals)
        elif not program.integer.any() and outcome.ending == "optimal":
            self.warnings.append("Only the solver highs gives duals.")
