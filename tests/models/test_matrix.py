"""The model as arrays is the Pyomo model, entry for entry."""

import numpy as np
import pytest
from running import solve

from mccp.io.generators import tight_instance
from mccp.methods.papers.candidates import with_candidates
from mccp.methods.papers.reduction_settings import reductions_from
from mccp.models.formulation import formulate, set_start
from mccp.models.matrix import build_matrix
from mccp.models.translation import Translation
from mccp.problem.transformations import with_most_unserved
from mccp.reductions.base import reduce_arcs

N = 24
RNG = np.random.default_rng(0)
TODAY = np.arange(N) % 4
RULES = {
    "plain": {},
    "types and weights": {
        "demand": RNG.random((N, 3)).round(1),
        "weight": RNG.random(N),
        "capacity": 5,
    },
    "no capacity": {"capacity": None},
    "minimum": {"min_load": 7.5},
    "balance": {"balance": 0.3},
    "sites": {"required": [1], "forbidden": [2, 5]},
    "required with a minimum": {"required": [1], "min_load": 5},
    "reach": {"max_distance": 520},
    "rents": {"opening_cost": 300, "p": None},
    "unserved": {"unserved_cost": 30},
    "few unserved": {"unserved_cost": 30},
    "today": {"current": TODAY, "move_cost": 40, "pinned": np.arange(N) == 0},
    "links": {"together": np.where(np.arange(N) < 6, TODAY // 2, -1), "links": [(7, 9, "apart")]},
    "sets apart": {"apart": np.arange(N) // 3, "unserved_cost": 30},
    "zones": {"contiguous": True, "capacity": None},
    "spacing": {"min_spacing": 150},
    "budget": {"budget": 12.5, "price": 3},
}
REDUCTIONS = [
    None,
    "sr(0.3)",
    "grsr(0.2)",
    "grsr(0.2, True)",
    "vf(0.2)",
    "sr(0.4) + vf(0.9)",
    "safe",
]
CASES = [
    (problem, rule)
    for problem in ("cpmp", "mccp", "cccp")
    for rule in RULES
    if problem != "cccp" or rule not in ("sites", "required with a minimum", "today", "spacing")
]


def rows_of(program, order):
    """As a sorted list. A turned sign makes no difference, and an empty row is left out."""
    found = []
    dense = np.zeros((len(program.row_lower), order.max() + 1))
    dense[:, order] = program.matrix.toarray()
    for row, low, high in zip(dense, program.row_lower, program.row_upper, strict=True):
        if (used := np.flatnonzero(row)).size:
            limits = (low, high) if (sign := np.sign(row[used[0]])) > 0 else (-high, -low)
            found.append((used.tolist(), (sign * row[used]).tolist(), limits))
        else:
            assert low <= 0 <= high
    return sorted(found)


@pytest.mark.parametrize(("problem", "rule"), CASES)
def test_the_arrays_are_the_pyomo_model(problem, rule):
    shape = {"sites": 9} if problem == "mccp" else {"problem": problem}
    instance = tight_instance(N, 4, 0.7, **shape).replace(**RULES[rule])
    start = solve(instance, max_iterations=100, prove=False).assignment
    if rule == "few unserved":
        instance = with_most_unserved(instance, instance.demand[start < 0].sum() + 6.5)
    if problem == "cccp":
        instance, start = with_candidates(instance, [start]), np.where(start < 0, -1, N + start)
    for reduction in REDUCTIONS[: -1 if problem == "cccp" else None]:
        arcs = reduce_arcs(instance, start, reductions_from(reduction), RNG).arcs
        model = formulate(instance, arcs)
        set_start(model, start)
        theirs, (ours, columns) = Translation(model, True), build_matrix(instance, arcs, start)
        variables = [*(model.assign[arc] for arc in model.free_arcs), *model.open.values()]
        variables += getattr(model, "unserved", {}).values()
        place = {id(variable): k for k, variable in enumerate(variables)}
        order = np.array([place[id(variable)] for variable in theirs.variables])
        assert len(order) == len(ours.cost)
        for part in ("cost", "lower", "upper", "integer", "start"):
            assert np.array_equal(getattr(ours, part)[order], getattr(theirs.program, part)), part
        assert ours.offset == theirs.program.offset
        assert rows_of(ours, np.arange(len(order))) == rows_of(theirs.program, order)
        assert np.array_equal(columns.assignment(ours.start), start)
