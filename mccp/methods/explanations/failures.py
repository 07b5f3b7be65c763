"""After a run without a solution: the least broken plan, and the least that would give one."""

import contextlib
import math

from mccp.heuristics.layouts.repair import nearest_layout
from mccp.methods.explanations.loosenings import LOOSENINGS, Changes, Loosening, Need
from mccp.methods.explanations.shares import suggest_shares
from mccp.methods.feasibility import find_feasible
from mccp.methods.run import Run
from mccp.problem.errors import InputError, without_input_warnings
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.rules.balance import band
from mccp.problem.rules.capacity import fewest_by_capacity
from mccp.problem.rules.centres import CentreCount
from mccp.problem.rules.reach import fewest_by_reach
from mccp.problem.scoring import nearest_record
from mccp.problem.solution import Solution, evaluate
from mccp.problem.wording import listed
from mccp.runtime.budget import Budget

# A failed search has used all its time, and then an explanation is worth one second more.
_LEAST_SECONDS, _MOST_SECONDS, _SECONDS_PER_CLIENT = 1.0, 10.0, 0.004
_NEAREST_SHARE, _DROPPING_SHARE = 0.25, 0.6  # of the time that is left
_STEPS, _STEPS_PER_CLIENT = 2000, 25  # of an attempt: at most under an iteration limit; at least
_BISECTIONS, _NEAR_ENOUGH = 6, 1.02  # the bisection ends when its two ends are this close
_HUGE = 1e9  # a share of a limit that is all but 0
_SHOWN = 3  # loosenings


def explain_failure(run: Run, may_search: bool) -> None:
    """A search may come upon a plan, which must not be credited to a method under study."""
    if run.best is not None or run.budget.stop.is_set() or not run.question.statement.arguments:
        return
    if run.instance.centres.existing:  # its candidates have been explained
        return
    wanted = min(run.budget.remaining(), _SECONDS_PER_CLIENT * run.instance.n_clients)
    budget = Budget(min(max(wanted, _LEAST_SECONDS), _MOST_SECONDS), stop=run.budget.stop)
    if run.question.sites.has_unit_costs and run.leader is None:  # to speak of its own distances
        run.restate(run.question)
    if run.instance.is_network:
        run.nearest = None  # a result has no place for the flows of a broken plan
    else:
        explanation = _Explanation(run)
        if (may_search or run.impossible) and run.instance.variant is None:
            explanation.search(budget)
        if run.best is None:
            explanation.report()
    if run.best is None:
        suggest_shares(run, budget)


class _Explanation:
    def __init__(self, run: Run) -> None:
        self._run, self._instance = run, run.instance
        if run.instance.count.is_free:
            fewest = max(fewest_by_capacity(run.instance), fewest_by_reach(run.instance))
            self._instance = run.instance.with_p(max(1, min(fewest, run.instance.most_centres())))
        self._loosenings = [
            loosening for loosening in LOOSENINGS if loosening.applies(run.instance)
        ]
        self._found: list[tuple[Loosening, Need]] = []

    def search(self, budget: Budget) -> None:
        run, instance = self._run, self._instance
        if run.nearest is None and _has_layouts(instance):
            self._attempt(instance, budget.share(_NEAREST_SHARE))
        # The rules that the nearest plan breaks come first.
        loosenings = sorted(
            self._loosenings, key=lambda loosening: not self._need_of_nearest(loosening).share
        )
        dropping = budget.share(_DROPPING_SHARE)
        for left, loosening in zip(range(len(loosenings), 0, -1), loosenings, strict=True):
            share = dropping.share(min(1, 2 / left))
            if not run.best and (plan := self._plan_with(loosening.dropped(instance), share)):
                self._found.append((loosening, loosening.need(instance, plan)))
        gradual = [k for k, (loosening, _) in enumerate(self._found) if loosening.by_share]
        for left, k in zip(range(len(gradual), 0, -1), gradual, strict=True):
            loosening, need = self._found[k]
            self._found[k] = loosening, self._least(loosening, need, budget.share(1 / left))

    def _least(self, loosening: Loosening, need: Need, budget: Budget) -> Need:
        """Bisect between a share that has failed, and one that works."""
        assert loosening.by_share is not None
        failed, nearest = 0.0, self._need_of_nearest(loosening)
        for left in range(_BISECTIONS, 0, -1):
            if budget.expired() or self._run.best or not _NEAR_ENOUGH * failed < need.share < _HUGE:
                break
            tried = math.sqrt(need.share * max(failed, need.share / 100))
            if failed < nearest.share < need.share:
                tried, nearest = nearest.share, Need(0)
            changes = loosening.by_share(self._instance, tried)
            if plan := self._plan_with(changes, budget.share(min(1, 2 / left))):
                need = loosening.need(self._instance, plan)
            else:
                failed = tried
        return need

    def _need_of_nearest(self, loosening: Loosening) -> Need:
        plan = self._run.nearest
        return Need(0.0) if plan is None else loosening.need(self._instance, plan)

    def _plan_with(self, changes: Changes, budget: Budget) -> Solution | None:
        instance = self._instance
        count: Changes = {} if instance.count.by_cost else {"p": instance.p}
        if self._run.question.count.is_free:  # these goals choose p, and would refuse one
            count |= {"goal": None, "cover": None, "allow_unserved": False}
        with contextlib.suppress(InputError), without_input_warnings():
            looser = instance.replace(**count | changes)
            if not impossibility(looser):
                return self._attempt(looser, budget)
        return None

    def _attempt(self, instance: Instance, budget: Budget) -> Solution | None:
        """Any solution. That, or else its least broken plan, is offered to the run."""
        run, steps = self._run, _STEPS_PER_CLIENT * instance.n_clients
        if run.nearest and (plan := evaluate(instance, run.nearest.assignment)).feasible:
            return plan
        if budget.expired():
            return None
        if run.budget.iterations or steps < _STEPS:
            budget = budget.limited_to(min(steps, _STEPS))
        inner = run.beside(instance, budget)
        start = nearest_layout(instance, run.nearest.assignment, run.rng) if run.nearest else None
        find_feasible(inner, budget, start)
        if (found := inner.best or inner.nearest) is not None:
            run.offer(found.assignment)
        return inner.best

    def report(self) -> None:
        run, nearest = self._run, self._run.nearest
        found = sorted((each for each in self._found if each[1].share), key=lambda e: e[1].share)
        words = [need.words for _, need in found]
        for loosening, need in found:
            if loosening.name == "balance":
                run.details["tightest_balance"] = need.value
                run.remarks.append(f"The balance asks for loads of {band(self._instance)}.")
        names = {loosening.name for loosening, _ in found}
        if "objective_without_contiguity" in run.details or "contiguity" in names:
            run.details["solved_without_contiguity"] = True
            run.remarks.append(
                "Contiguity alone is the cause: there is a plan whose zones are in several pieces."
                if run.impossible
                else "There is a plan whose zones are in several pieces."
            )
        if nearest is not None:
            words = words or self._needs_together(nearest)
            run.details["nearest"] = nearest_record(nearest)
            more = ", among others" if len(nearest.violations) > 1 else ""
            run.remarks.append(
                f"The nearest plan that we found breaks {listed(nearest.broken_rules)}: "
                f"{nearest.violations[0]}{more}."
            )
        if words:
            run.details["loosenings"] = words
            run.remarks.append(f"There is a plan with {'; or with '.join(words[:_SHOWN])}.")

    def _needs_together(self, plan: Solution) -> list[str]:
        """Where no one change is known to do: all that the nearest plan needs, if that is all."""
        needs = {
            loosening.name: loosening.need(self._instance, plan) for loosening in self._loosenings
        }
        needs = {
            name: need for name, need in needs.items() if need.share and name != "exempt_pinned"
        }
        covered = {*needs, *(["capacity", "min_load"] if "balance" in needs else [])}
        is_all = covered.issuperset(plan.broken_rules)
        is_all &= self._instance.variant is None  # whose rows such a plan has not been tried on
        return [" and ".join(need.words for need in needs.values())] if needs and is_all else []


def _has_layouts(instance: Instance) -> bool:
    """Whether p centres can open at all, which every search takes for granted."""
    most = min(CentreCount().most_centres(instance), instance.must_link.most_centres(instance))
    return int(instance.required.sum()) <= instance.p <= most
