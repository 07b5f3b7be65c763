"""Say so where whole clients do not fit, and shares of them would."""

from mccp.methods.networks.first_plan import first_plan
from mccp.methods.run import Run
from mccp.problem.impossibility import impossibility
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.transformations import with_shares, without_costs
from mccp.runtime.budget import Budget

_MOST_PAIRS, _SECONDS = 1_000_000, 3.0  # a solver's process may have to start first


def suggest_shares(run: Run, budget: Budget) -> None:
    if not _may_help(instance := run.instance):
        return
    shared = without_costs(with_shares(instance))
    if impossibility(shared):
        return
    inner = Run(shared, Budget(_SECONDS, stop=budget.stop))
    first_plan(inner, inner.budget)
    if inner.best is not None and len(inner.best.shares.split_clients()):
        run.details["solved_with_split"] = True
        run.remarks.append(
            "There is a plan in which some clients are shared among centres; "
            f"{mention('split', True)} allows that."
        )


def _may_help(instance: Instance) -> bool:
    needs_whole = instance.has_links or instance.contiguous or instance.move_cost > 0
    has_other_kind = instance.split or instance.centres.are_free or instance.variant is not None
    has_goal = instance.count.is_free or instance.goals.has_other_aim
    is_large = instance.n_clients * instance.n_sites > _MOST_PAIRS
    return not (needs_whole or has_other_kind or has_goal or is_large)
