"""After a run without a solution: is contiguity to blame, and which balance would work?"""

from mccp.methods.feasibility import find_feasible
from mccp.methods.run import Run
from mccp.problem.instance import Instance, altered, without_contiguity
from mccp.problem.rules import impossibility
from mccp.problem.rules.balance import balanced_limits, band, imbalance
from mccp.problem.solution import Solution, loads, open_sites
from mccp.problem.wording import percent
from mccp.runtime.budget import Budget

# A failed search has used all its time, and then an explanation is worth one second more.
_LEAST_SECONDS, _MOST_SECONDS = 1.0, 10.0
_ATTEMPTS, _STEPS = 8, 2000
_NEAR_ENOUGH = 1.02  # the bisection ends when its two ends are this close


def explain_failure(run: Run) -> None:
    instance = run.instance
    if run.best is not None or instance.p_is_free or run.budget.stop.is_set():
        return
    seconds = min(max(run.budget.remaining(), _LEAST_SECONDS), _MOST_SECONDS)
    budget = Budget(seconds, stop=run.budget.stop)
    if instance.contiguous and (
        "objective_without_contiguity" in run.details
        or _solution(run, without_contiguity(instance), budget.share(1 / 3))
    ):
        run.details["solved_without_contiguity"] = True
        run.remarks.append(
            "Contiguity alone is the cause: there is a plan whose zones are in several pieces."
            if run.impossible
            else "There is a plan whose zones are in several pieces."
        )
    if instance.balance is not None:
        _find_tightest_balance(run, instance.balance, budget)


def _find_tightest_balance(run: Run, failed: float, budget: Budget) -> None:
    instance, tried, tightest = run.instance, None, None
    for left in range(_ATTEMPTS, 0, -1):
        looser = altered(instance, **balanced_limits(instance, instance.p, tried))
        if (found := _solution(run, looser, budget.share(min(1, 2 / left)))) is not None:
            if run.best is not None:  # it keeps the balance after all
                return
            sites = open_sites(instance, found.assignment)
            tightest = imbalance(instance, loads(instance, found.assignment)[sites])
        elif tried is None:
            return
        else:
            failed = tried
        assert tightest is not None
        if tightest <= _NEAR_ENOUGH * failed or budget.expired():
            break
        tried = (tightest * max(failed, tightest / 100)) ** 0.5
    assert tightest is not None
    run.details["tightest_balance"] = tightest
    enough = float(f"{tightest * 1.005:.3g}")  # rounded, but never down
    run.remarks.append(
        f"The balance asks for loads of {band(instance)}. The tightest that we found is "
        f"{percent(enough)}: try --balance {enough:g}."
    )


def _solution(run: Run, instance: Instance, budget: Budget) -> Solution | None:
    if impossibility(instance):
        return None
    inner = run.beside(instance, budget.limited_to(_STEPS) if run.budget.iterations else budget)
    find_feasible(inner, inner.budget)
    return inner.best
