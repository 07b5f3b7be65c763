"""The plans that trials start from.

A new choice of sites, or a very different plan, needs several trials before it can match a plan
that has had many. So where there are few zones, the best plan of each kind is kept.
"""

from mccp.heuristics.territories.plans import Plan

FEW_ZONES, _MOST_CHOICES, _MOST_LINES = 40, 60, 8
# The next trial goes to the plan with the least (gap + _EVEN_GAP) x trials ** _PATIENCE.
_EVEN_GAP, _PATIENCE = 5e-4, 0.8
_AGEING = 0.3  # of two plans that are as dear, the one that has had more trials goes first
# A plan that breaks a limit counts as this much dearer, and by so many units' costs per excess.
_BROKEN_GAP, _EXCESS_PRICE = 0.001, 0.5


class Population:
    def __init__(self, first: Plan) -> None:
        self.best, self._plans = first, {_kind(first): first}

    def keep(self, plan: Plan) -> bool:
        """True if it is the best so far."""
        if is_best := plan.beats(self.best):
            self.best = plan
        if len(plan.sites) > FEW_ZONES:
            self._plans = {_kind(self.best): self.best}
            return is_best
        known = self._plans.get(_kind(plan))
        has_twin = any(other.total == plan.total for other in self._plans.values())
        if not has_twin and (known is None or plan.beats(known)):
            self._plans[_kind(plan)], plan.trials = plan, 0 if known is None else known.trials
            self._trim([each for each in self._plans.values() if each.line], _MOST_LINES)
            self._trim(list(self._plans.values()), _MOST_CHOICES)
        return is_best

    def parent(self, turn: int) -> Plan:
        """The plan to improve next. Until one is feasible, every other pick is the least broken."""
        plan = min(
            self._plans.values(),
            key=lambda each: (self._gap(each) + _EVEN_GAP) * (each.trials + 1) ** _PATIENCE,
        )
        plan = plan if self.best.feasible or turn % 2 else self.best
        plan.trials += 1
        return plan

    def _gap(self, plan: Plan) -> float:
        share = plan.own_cost / (self.best.own_cost or 1.0) - 1
        if plan.feasible:
            return max(0.0, share)
        return max(0.0, share + _EXCESS_PRICE * plan.all_excess / len(plan.label)) + _BROKEN_GAP

    def _trim(self, plans: list[Plan], most: int) -> None:
        if len(plans) > most:
            others = (plan for plan in plans if plan is not self.best)
            del self._plans[
                _kind(max(others, key=lambda p: self._gap(p) * (p.trials + 1) ** _AGEING))
            ]


def _kind(plan: Plan) -> tuple[int, bytes]:
    return plan.line, plan.sites.tobytes()
