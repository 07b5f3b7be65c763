"""The methods `auto` and `exact`: choose a strategy, run its stages, and record their gains."""

import math
from typing import Any

from mccp.heuristics.layouts.within_reach import plans_within_reach
from mccp.methods import parameters
from mccp.methods.auto import searches
from mccp.methods.auto.state import State
from mccp.methods.auto.steering import Contender, next_contender
from mccp.methods.auto.strategies import strategy_for
from mccp.methods.auto.strategies.stage import Stage
from mccp.methods.auto.strategies.traits import Traits
from mccp.methods.proofs.by_pricing import beyond_pricing
from mccp.methods.run import Run
from mccp.problem.solution import Solution
from mccp.runtime.budget import Budget

_IDLE_SECONDS = 0.01  # a turn that had nothing to do is not recorded


def run_auto(run: Run, settings: parameters.Auto) -> State:
    strategy = strategy_for(traits := Traits(run, settings))
    run.details["strategy"] = strategy.name
    return run_stages(run, strategy.auto(traits), settings)


def run_exact(run: Run, given: parameters.Exact) -> None:
    settings = parameters.Auto.parse("auto", dict(given))
    strategy = strategy_for(traits := Traits(run, settings))
    run.details["strategy"] = strategy.name
    tree = run_stages(run, strategy.exact(traits), settings).price_tree
    is_open = run.best is not None and not run.settled and run.stopped_by is None
    if is_open and run.instance.centres.are_free:
        cause = tree.obstacle() if tree else beyond_pricing(run.instance)
        run.notes.append(
            f"There is no proof: {cause or 'the time ended first. Give it more time'}."
        )


def _good_solutions(run: Run, prove: bool) -> list[Solution]:
    """Run `auto`, and return the best solution of each choice of sites that its tree has met."""
    tree = run_auto(run, parameters.Auto.parse("auto", {"prove": prove})).tree
    return [] if tree is None or tree.leaves is None else tree.leaves.best_of_each()


def run_stages(run: Run, table: list[Stage], settings: parameters.Auto) -> State:
    pools_clusters = any(stage.work is searches.recombination for stage in table)
    state = State(run, settings, pools_clusters, _good_solutions)
    waiting, records = list(table), run.details.setdefault("stages", [])
    left = run.budget
    # The first stage always runs, so that even a spent budget gives an answer.
    while waiting and not (run.settled or state.is_finished or (records and run.budget.expired())):
        ready = (k for k, each in enumerate(waiting) if run.best or not each.needs_solution)
        if (place := next(ready, None)) is None:
            break
        if waiting[place].turn:
            _take_turns(state, [each for each in waiting if each.turn], left, records)
            break
        stage = waiting.pop(place)
        if stage.until_solved and run.best is not None:
            continue
        budget, objective, bound = _budget_of(stage, waiting, left), run.objective, run.bound
        stage.work(state, budget)
        left = _after(budget, left)
        records.append(_record(run, stage, budget.elapsed(), objective, bound))
    if run.best is None and run.instance.count.by_cost:
        any(map(run.offer, plans_within_reach(run.instance)))
    if settings.keep_tree and state.tree is not None:
        run.tree = state.tree.stored()
    return state


def _take_turns(
    state: State, stages: list[Stage], left: Budget, records: list[dict[str, Any]]
) -> None:
    """Under an iteration limit a turn counts in full, so that the clock decides nothing."""
    run, whole = state.run, left.planned_seconds()
    contenders = [Contender(each, min(each.turn * whole, each.most_seconds)) for each in stages]
    steps = left.iterations or math.inf
    while steps > 0 and not (run.is_over(run.budget) or state.is_finished):
        contender, objective, bound = next_contender(contenders), run.objective, run.bound
        budget = left.share(1.0, contender.seconds, math.inf if left.iterations is None else steps)
        contender.stage.work(state, budget)
        record = _record(run, contender.stage, budget.elapsed(), objective, bound)
        seconds = record["seconds"] if budget.iterations is None else contender.seconds
        contender.note_turn(seconds, record["objective_gain"] or 0, record["bound_gain"])
        steps -= budget.iterations or 0
        if seconds > _IDLE_SECONDS or run.objective < objective:
            records.append(record)


def _budget_of(stage: Stage, later: list[Stage], whole: Budget) -> Budget:
    kept_back = sum(
        other.share
        for other in later
        if not other.until_solved and (stage.spare or not other.spare)
    )
    return whole.share(stage.share / (stage.share + kept_back), stage.most_seconds)


def _after(stage: Budget, whole: Budget) -> Budget:
    """What a stage leaves. The least work that it does beyond its steps is not charged."""
    if whole.iterations is None or stage.iterations is None:
        return whole
    return whole.limited_to(max(1, whole.iterations - round(min(stage.spent(), stage.iterations))))


def _record(
    run: Run, stage: Stage, seconds: float, objective: float, bound: float | None
) -> dict[str, Any]:
    """`objective` and `bound` are those from before the stage."""
    solved_before = run.best is not None and objective < float("inf")
    return {
        "stage": stage.work.__name__,
        "seconds": seconds,
        "objective": None if run.best is None else run.objective,
        "lower_bound": run.bound,
        "objective_gain": objective - run.objective if solved_before else None,
        "bound_gain": (run.bound or 0.0) - (bound or 0.0),
    }
