"""The stages that raise the bound, or prove a plan optimal."""

import math

from mccp.bounds import cuts, root
from mccp.methods import step_costs
from mccp.methods.auto.state import State
from mccp.methods.feasibility import prove
from mccp.methods.proofs import FULL_PROOF, QUICK_PROOF
from mccp.methods.proofs.bounding import lagrangian_bound
from mccp.methods.proofs.by_branching import Tree
from mccp.methods.proofs.by_pricing import PriceTree, beyond_pricing, seconds_to_a_bound
from mccp.methods.run import Run
from mccp.runtime.budget import Budget

# Of a stage's time: for the ascent where cuts or a tree follow it, and for cuts before a tree.
_ASCENT_SHARE, _CUTS_SHARE = 0.35, 0.5
# Where the search could still use the time, a tree gets it in parts, while each closes this much
# of the gap. Up to `_SETTLED_CLIENTS`, a short search has most likely found the optimum.
_TREE_PARTS, _TREE_GAIN, _SETTLED_CLIENTS = 4, 0.15, 400
_CLOSING = 0.6  # a part that leaves so little of the gap earns another
_WIDE_GAP = 0.02  # a tree seldom closes it


def bound(state: State, budget: Budget) -> None:
    """The Lagrangian bound, with cuts where clusters are small."""
    run, with_cuts = state.run, cuts.suits(state.run.instance)
    budget = step_costs.in_ascent_steps(budget, run.instance)
    if state.tree is None:
        share = budget.share(_ASCENT_SHARE) if with_cuts else budget
        state.lagrangian = lagrangian_bound(run, share, state.lagrangian, overtime=True)
    if with_cuts and (tree := _tree_with_root(state)):
        tree.add_cuts(budget)
    budget.use_up()


def site_choices(state: State, budget: Budget) -> None:
    """Branch without a solver, for as long as that narrows the gap or brings new leaves."""
    run, tree = state.run, _tree_with_root(state, budget)
    if tree is None or tree.leaves is None:
        return
    budget = step_costs.in_quick_nodes(budget, run.instance)
    for left in range(_TREE_PARTS, 0, -1):
        gap, leaves = _gap(run), len(tree.leaves)
        tree.search(budget.rest().share(1 / left), 0)
        slow = _gap(run) >= (1 - _TREE_GAIN) * gap
        if slow and len(tree.leaves) == leaves:
            return


def leaf_proofs(state: State, budget: Budget) -> None:
    """Give the tree's leaves to a solver, once no other node is open."""
    if state.tree is not None and state.tree.has_only_leaves:
        state.tree.search(step_costs.in_quick_nodes(budget, state.run.instance), QUICK_PROOF.arcs)


def quick_proof(state: State, budget: Budget) -> None:
    """Try a proof, if the instance is small or the last cooling has gained nothing."""
    run = state.run
    small = run.instance.n_clients <= _SETTLED_CLIENTS
    if run.instance.centres.are_free and run.best is not None:
        _price_while_it_pays(state, budget)
        return
    if not (small or run.instance.contiguous or state.coolings.stalls):
        return
    if tree := _tree_with_root(state, budget):
        _branch_while_it_pays(state, tree, budget)
    elif state.unproven != run.objective:
        prove(run, step_costs.in_quick_nodes(budget, run.instance), QUICK_PROOF)
        state.unproven = run.objective


def full_proof(state: State, budget: Budget) -> None:
    """Branch and bound. A MILP solve cannot be paused, so it gets all the remaining time."""
    run = state.run
    nodes = step_costs.in_full_nodes(budget, run.instance)
    rest = nodes if budget.iterations or run.instance.centres.are_free else run.budget
    if run.instance.centres.are_free and run.best is not None:
        if price_tree := _price_tree(state):
            price_tree.search(budget)
            budget.use_up()
    elif tree := _tree_with_root(state, budget):
        tree.add_cuts(step_costs.in_ascent_steps(budget.share(_CUTS_SHARE), run.instance))
        tree.search(rest if tree.is_one_model else nodes, FULL_PROOF.arcs)
    elif not prove(run, rest, FULL_PROOF):
        run.warn("Too much was left for a solver, so the time went into the search.")
    elif not run.instance.centres.are_free or run.objective == math.inf:
        state.is_finished = True


def _tree_with_root(state: State, budget: Budget | None = None) -> Tree | None:
    """The tree, if there can be one. A new one first gets a part of `budget` for its root."""
    run = state.run
    if state.tree is None and not run.instance.centres.are_free and root.has_lists(run.instance):
        if budget is not None:
            ascent = step_costs.in_ascent_steps(budget.share(_ASCENT_SHARE), run.instance)
            state.lagrangian = lagrangian_bound(run, ascent, state.lagrangian)
        if state.lagrangian is not None and not run.settled:
            state.tree = Tree(run, state.lagrangian, state.settings.keep_tree)
    return state.tree


def _price_tree(state: State) -> PriceTree | None:
    if state.price_tree is None and beyond_pricing(state.run.instance) is None:
        state.price_tree = PriceTree(state.run)
    return state.price_tree


def _price_while_it_pays(state: State, budget: Budget) -> None:
    """The root, unless its first useful bound would come too late; then the tree, in parts."""
    run, n = state.run, state.run.instance.n_clients
    is_short = budget.planned_seconds() < seconds_to_a_bound(run)
    if (is_short and state.price_tree is None) or not (tree := _price_tree(state)):
        return
    tree.search(budget, root_only=n > _SETTLED_CLIENTS)
    budget.use_up()
    for left in range(0 if budget.iterations else _TREE_PARTS, 0, -1):
        gap = _gap(run)
        tree.search(budget.share(1 / left))
        if _gap(run) >= (1 - _TREE_GAIN) * gap:
            return


def _branch_while_it_pays(state: State, tree: Tree, budget: Budget) -> None:
    """In parts, while each narrows the gap. A tree that is about to close it may overrun."""
    run = state.run
    is_hopeful = budget.iterations is not None or run.is_within_gap(_WIDE_GAP)
    parts = 1 if is_hopeful and run.instance.n_clients <= _SETTLED_CLIENTS else _TREE_PARTS
    for left in range(parts, 0, -1):
        gap, part = _gap(run), budget.rest().share(1 / left)
        tree.add_cuts(step_costs.in_ascent_steps(part.share(_CUTS_SHARE), run.instance))
        nodes = step_costs.in_quick_nodes(budget if tree.is_one_model else part, run.instance)
        tree.search(nodes, QUICK_PROOF.arcs)
        if _gap(run) >= (1 - _TREE_GAIN) * gap:
            return
    while budget.iterations is None and not run.is_over(run.budget) and _gap(run) < _CLOSING * gap:
        gap = _gap(run)
        tree.search(run.budget.share(0.5, part.seconds), QUICK_PROOF.arcs)


def _gap(run: Run) -> float:
    return run.objective - (run.bound or 0)
