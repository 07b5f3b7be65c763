"""Branch and bound proves what the root cannot, and `check` replays its tree."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from running import ROOT, solve

import mccp
from mccp.io.generators import tight_instance

SHAPELESS = mccp.Instance(
    problem="mccp", distances=np.random.default_rng(0).integers(1, 100, (60, 20)), p=5, capacity=14
)
INSTANCES = {
    "towns": tight_instance(60, 5, 0.93, seed=1),
    "cuts": tight_instance(45, 14, 0.85, seed=2),
    "shapeless": SHAPELESS,
}


@pytest.fixture(scope="module")
def proven():
    return solve(SHAPELESS, "exact", keep_tree=True)


@pytest.mark.parametrize("name", INSTANCES)
def test_a_stored_tree_is_replayed_after_saving(name, tmp_path):
    instance = INSTANCES[name]
    result = solve(instance, "exact", keep_tree=True)
    assert (result.status, result.bound_kind in ("branching", "cuts")) == ("optimal", True)
    assert result.details["lagrangian_bound"] < 0.999 * result.objective
    result.save(tmp_path / "result.json")
    verdict = mccp.check(instance, mccp.load_result(tmp_path / "result.json"))
    assert verdict.ok and verdict.certified_bound == pytest.approx(result.objective)


def test_threads_and_the_full_model_agree(proven):
    timed = mccp.solve(SHAPELESS, "exact", time_limit=600, threads=3)
    assert timed.status == "optimal" and timed.tree is None
    assert timed.objective == proven.objective == mccp.solve(SHAPELESS, "milp").objective


def test_a_tree_that_is_stopped_early_proves_its_bound():
    shops = mccp.read(ROOT / "data/customers.csv", capacity=500, p=7)
    start = solve(shops, prove=False, recombine=False)
    result = solve(shops, "exact", max_iterations=12, warm_start=start, keep_tree=True)
    assert (result.status, result.bound_kind) == ("feasible", "branching")
    assert result.lower_bound > 1.03 * result.details["lagrangian_bound"]
    assert mccp.check(shops, result).certified_bound == pytest.approx(result.lower_bound)
    forged = replace(result, lower_bound=result.lower_bound * 1.002)
    assert "the tree proves a bound of" in mccp.check(shops, forged).violations[0]


def _leaves(tree):
    return [node for node in tree["nodes"] if "split" not in node]


FORGERIES = {
    "some case is missing": lambda tree: tree["nodes"][0]["split"].update(
        more=tree["nodes"][0]["split"]["at_most"]
    ),
    "no such region": lambda tree: tree["nodes"][0]["split"].update(last=999),
    "lacks a multiplier": lambda tree: tree["nodes"][0]["multipliers"].pop(),
    "names a site twice": lambda tree: tree["order"].append(tree["order"][0]),
    "nodes.0.split.count": lambda tree: tree["nodes"][0]["split"].update(count="many"),
    "the tree proves": lambda tree: [leaf.clear() for leaf in _leaves(tree)],
    "tree proves a bound": lambda tree: tree["nodes"][0].update(closed=list(range(20))),
    "proves a bound of": lambda tree: tree["nodes"][0].update(opened=list(range(6))),
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_a_forged_tree_is_refused(proven, fault):
    tree = copy.deepcopy(proven.tree)
    FORGERIES[fault](tree)
    assert fault in mccp.check(SHAPELESS, replace(proven, tree=tree)).violations[0]
