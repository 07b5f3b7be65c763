"""Without a given p: the fewest centres for which a solution is found."""

from mccp.methods.proof import prove_by_enumeration, prove_by_model
from mccp.methods.run import Run
from mccp.methods.starts import find_feasible, start_record
from mccp.problem.diagnosis import plain_impossibility
from mccp.problem.instance import Instance
from mccp.problem.reach import fewest_by_reach, reach_impossibility
from mccp.runtime.budget import Budget

_SHARE = 0.7
_STEPS_PER_CLIENT = 300
_MOST_ARCS, _MOST_CLUSTERS = 50_000, 200_000


def impossibility(instance: Instance) -> str | None:
    return plain_impossibility(instance) or reach_impossibility(instance)


def choose_p(run: Run) -> None:
    """Fix p in `run.instance`, and record whether every smaller number is ruled out."""
    budget, free = run.budget.share(_SHARE), run.instance
    highest = max(1, min(free.n_clients, len(free.usable_sites)))
    lowest = min(highest, max(free.p, fewest_by_reach(free)))
    tried: dict[int, Run] = {}

    def works(p: int) -> bool:
        tried[p] = _attempt(run, free.with_p(p), budget.share(0.5 if not tried else 0.3))
        return tried[p].best is not None

    # With minimum loads a larger p can fail where a smaller one works, so none is skipped.
    p, stride, failed, galloping = lowest, 1, lowest - 1, not free.min_load.any()
    while not works(p) and p < highest and not run.budget.expired():
        if (
            not galloping
            and (
                free.least_load[free.usable_sites].min(axis=0) * (p + 1) > free.demand.sum(axis=0)
            ).any()
        ):
            highest = p
            break
        failed, stride = p, 2 * stride if galloping and len(tried) > 2 else 1
        p = min(highest, p + stride)
    while tried[p].best is not None and p - failed > 1 and not budget.expired():
        middle = (p + failed) // 2
        p, failed = (middle, failed) if works(middle) else (p, middle)

    def ruled_out(below: int) -> bool:
        return all(k in tried and tried[k].impossible for k in range(lowest, below))

    if (found := tried[p].best) is not None:
        run.instance = free.with_p(p)
        run.details |= {"fewest_p_proven": ruled_out(p), "fewest_p_bound": lowest}
        run.offer(found.assignment)
        run.details["start"] = start_record("search for p", found.objective, budget.elapsed())
    elif ruled_out(highest + 1) or (p == highest and _holds_for_every_p(free, tried[p])):
        run.impossible = f"no number of centres works. With {p}: {tried[p].impossible}"
    else:
        run.advice = (
            f"No solution was found with {lowest} to {p} centres, and none is ruled out for good."
        )


def _holds_for_every_p(free: Instance, most: Run) -> bool:
    """Counting causes other than minimum loads only get worse with fewer centres."""
    return not free.min_load.any() and impossibility(most.instance) is not None


def _attempt(run: Run, instance: Instance, budget: Budget) -> Run:
    inner = run.beside(instance, budget)
    inner.impossible = impossibility(instance)
    if inner.impossible is None:
        search, steps = (
            budget.share(0.6 if instance.n_clients <= 200 else 1),
            _STEPS_PER_CLIENT * instance.n_clients + 2000,
        )
        if search.iterations is None and instance.n_clients <= 200:
            search = search.limited_to(steps)
        find_feasible(inner, search)
    if inner.best is None and inner.impossible is None:
        if instance.problem == "cccp":
            prove_by_enumeration(inner, budget, _MOST_CLUSTERS)
        else:
            prove_by_model(inner, None, budget, _MOST_ARCS)
    return inner
