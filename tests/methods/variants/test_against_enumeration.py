"""Every method and reduction on tiny random variants, against enumeration."""

import math
from collections import Counter

import pytest
from random_variants import RandomVariant
from running import ROOT

import mccp

PARTS = 4  # so that several processes can share a long run


def every_other(instance, arcs, start):
    return arcs.keep(((arcs.client + arcs.site) % 2 == 0) | arcs.used_by(start))


def requests(seed):
    """Method and options, and whether that must prove the answer."""
    start = ("auto", "greedy", "em", "auto")[seed // 2 % 4]
    yield "auto", {}, False
    yield "exact", {}, True
    yield "milp", {"safe": seed % 2 == 0}, True
    yield "sr", {"alpha": 0.4, "bound": "lp"}, False
    yield "grsr", {"bound": "lagrangian"}, False
    yield "vf", {"gamma": 0.4}, False
    yield "hsrvf", {"warm_start": start}, False
    yield "milp", {"reduction": "nearest(1)"}, False
    yield (
        "milp",
        {"reduction": f"learned({str(ROOT / 'experiments' / 'learned.json')!r}, 1)"},
        False,
    )
    yield "milp", {"reduction": every_other, "warm_start": "auto"}, False
    yield "kernel", {"warm_start": start}, False
    yield "irma", {}, False


@pytest.mark.parametrize("part", range(PARTS))
def test_no_plan_breaks_a_row_and_no_claim_is_false(part, request):
    faults, counts = [], Counter()
    for seed in range(part, request.config.getoption("--variants"), PARTS):
        case, solver = RandomVariant(seed), ("highs", "scip", "highs", "native", "gurobi")[seed % 5]
        counts.update(variants=1, infeasible=int(not case.costs), negative=int(case.optimum < 0))
        for method, options, proves in requests(seed):
            limits = {"max_iterations": 10_000, "time_limit": 60, "threads": 1, "seed": seed}
            try:
                result = mccp.solve(case.instance, method, solver=solver, **limits | options)
            except mccp.InputError as error:
                assert "the start" in str(error) or "needs a start" in str(error), (seed, method)
                continue
            faults += [(seed, method, options, fault) for fault in case.false_claims(result)]
            if proves and result.status not in ("optimal", "infeasible"):
                faults.append((seed, method, options, "no proof"))
            counts.update(results=1, plans=result.assignment is not None)
    print(dict(counts))
    assert not faults


def test_evaluate_gives_each_plan_its_best_values(request):
    for seed in range(request.config.getoption("--variants")):
        case = RandomVariant(seed)
        plans = [*case.costs][:2]
        plans += [tuple(mccp.solve(case.plain, max_iterations=50).to_dict()["assignment"] or ())]
        for plan in filter(None, plans):
            solution, cost = mccp.evaluate(case.instance, plan), case.costs.get(plan, math.inf)
            assert solution.feasible == (cost < math.inf), seed
            assert not solution.feasible or solution.objective == pytest.approx(cost, abs=1e-4)
