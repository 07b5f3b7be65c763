"""Branch and bound for CPMP and MCCP, on the number of centres in a region.

The node with the lowest bound comes first. It raises the Lagrangian bound from its parent's
multipliers, and fixes sites by their reduced costs. Once its sites are settled, a solver gets the
arcs that are left.
"""

import itertools
import math
import threading
from typing import Any

import numpy as np

from mccp.bounds.cuts import CutRounds
from mccp.bounds.lagrangian import NO_PARTITION, Case, Lagrangian
from mccp.bounds.nodes import Node, stored_tree
from mccp.bounds.regions import Regions, limits_of, regions_of, single_sites
from mccp.bounds.site_knapsacks import Workspace, new_workspace
from mccp.methods.proofs.by_model import model_of_case, solve_case
from mccp.methods.proofs.frontier import Frontier
from mccp.methods.proofs.leaves import Leaves
from mccp.methods.run import Run
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Executor

# Multipliers and sites in the nodes that are held: 1 GB, or as much once stored as plain lists.
_MOST_NUMBERS, _MOST_STORED_NUMBERS, _NUMBERS_PER_NODE = 120_000_000, 25_000_000, 150
_STEPS_PER_ROUND = 100  # under an iteration limit, what a round of cuts counts for


class Tree:
    """Branch and bound. Each call of `search` resumes where the last one ended."""

    def __init__(self, run: Run, root: Lagrangian, keep: bool = False) -> None:
        self._run, self._relaxation, self._keep = run, root.relaxation, keep
        self._rounds = CutRounds(root)
        self._regions: Regions | None = None
        self._whole = root.case.limits
        # Where the cheapest number opens, there are many leaves, and a search sees each first.
        self.leaves = Leaves(run) if Leaves.suit(run.instance) else None
        required = np.flatnonzero(run.instance.required)
        self._root = Node(root.bound, root.multipliers, root.case.sites, required)
        self._frontier, self._lock = Frontier(self._root), threading.Lock()
        self._nodes = self._models = 0
        if self.leaves is not None and run.instance.sites_are_given:
            self.leaves.add(required, root.space.price, root.bound, run.budget)

    @property
    def is_one_model(self) -> bool:
        return self._root.settled_sites(self._whole) is not None

    @property
    def has_only_leaves(self) -> bool:
        """Whether every open node has settled its sites, so that no better choice is unknown."""
        are_bounded = all(node.is_bounded for node in self._frontier.open_nodes)
        return are_bounded and not self._frontier.has_given_up

    @property
    def has_work(self) -> bool:
        size = len(self._root.multipliers) + len(self._root.sites) + _NUMBERS_PER_NODE
        if self._keep:
            return len(self._frontier) > 0 and self._nodes * size < _MOST_STORED_NUMBERS
        return 0 < len(self._frontier) * size < _MOST_NUMBERS

    def add_cuts(self, budget: Budget) -> None:
        """Add cuts at the root, before any branching, for as long as they raise the bound."""
        run, rounds, root = self._run, self._rounds, self._root
        for done in itertools.count(0, _STEPS_PER_ROUND):
            if self._nodes or run.settled or not rounds.pay or budget.progress(done) >= 1:
                return
            rounds.run(run.objective, math.nextafter(run.cutoff(), math.inf), budget)
            budget.charge(_STEPS_PER_ROUND)
            root.bound, root.multipliers = rounds.lagrangian.bound, rounds.lagrangian.multipliers
            root.record["multipliers"], self._frontier = root.multipliers, Frontier(root)
            run.details["cuts"] = len(rounds.triples)
            run.raise_bound(min(root.bound, run.cutoff()), "cuts")

    def search(self, budget: Budget, most_arcs: int) -> None:
        """The budget's iterations are nodes. A solver gets no model of over `most_arcs`.

        With none for the solver, leaves are only searched, and wait for a later call.
        """
        if most_arcs:
            self._frontier.reopen_parked()
        run, last = self._run, self._nodes + (budget.iterations or math.inf)
        workers = 1 if budget.iterations else run.threads  # one thread, so that the run repeats
        with Executor(workers) as executor:
            list(executor.map(lambda _: self._work(budget, last, most_arcs), range(workers)))
        run.details |= {"tree_nodes": self._nodes, "tree_models": self._models}

    def stored(self) -> dict[str, Any]:
        order = self._regions.order if self._regions else np.empty(0, np.int64)
        return stored_tree(self._root.record, order, self._rounds.triples)

    def _work(self, budget: Budget, last: float, most_arcs: int) -> None:
        run, frontier, space = self._run, self._frontier, new_workspace(self._relaxation.knapsacks)

        def may_go_on() -> bool:
            return self.has_work and not run.is_over(budget) and self._nodes < last

        def expand(node: Node) -> list[Node]:
            with self._lock:
                self._nodes += 1
            budget.charge(1)
            left = self._expand(node, space, budget, most_arcs)
            if not most_arcs and left and left[0].is_bounded:  # only a leaf is left so
                frontier.park(left.pop())
            return left

        def report() -> None:
            run.raise_bound(min(frontier.lowest_bound(), run.cutoff()), "branching")

        frontier.work(may_go_on, expand, report)

    def _lagrangian(self, node: Node, space: Workspace) -> Lagrangian:
        order = self._regions.order if self._regions else node.sites
        case = Case(node.sites, limits_of(self._whole, order, node.required, node.counts))
        return Lagrangian(
            self._relaxation, node.multipliers, case, self._rounds.lagrangian.cuts, space
        )

    def _expand(self, node: Node, space: Workspace, budget: Budget, most_arcs: int) -> list[Node]:
        """What is left of the node: nothing, its children, or itself if the time has ended."""
        run = self._run
        if node.bound > run.cutoff():
            return []
        if not node.is_bounded:
            lagrangian = self._lagrangian(node, space)
            node.ascend(lagrangian, run.objective, run.cutoff(), budget)
            if lagrangian.problem is None and not budget.expired():  # its lists are too long
                return self._give_up(node)
            if lagrangian.primal.partition[0] != NO_PARTITION:
                run.offer(lagrangian.primal.partition)
            if node.bound <= run.cutoff() and not budget.expired():
                node.fix_sites(lagrangian, run.cutoff())
            if node.bound > run.cutoff() or not node.is_bounded:
                return [node] if node.bound <= run.cutoff() else []
            if (sites := node.settled_sites(self._whole)) is None:
                return self._branch(node, lagrangian)
            if self.leaves is not None:
                self.leaves.add(np.sort(sites), space.price, node.bound, budget)
        return self._solve(node, space, budget, most_arcs) if most_arcs else [node]

    def _branch(self, node: Node, lagrangian: Lagrangian) -> list[Node]:
        instance, relaxed = self._run.instance, lagrangian.primal.openness
        if self._regions is None and len(self._whole.size):  # a cover takes no notice of counts
            self._regions = single_sites(node.sites)
        elif self._regions is None:  # only now, as the root has closed most sites
            self._regions = regions_of(instance, node.sites, relaxed[node.sites])
        count, fewer, more = node.children(self._regions, relaxed, int(self._whole.most[0]))
        if self._keep:
            node.record["split"] = count, fewer.record, more.record
        return [fewer, more]

    def _solve(self, node: Node, space: Workspace, budget: Budget, most_arcs: int) -> list[Node]:
        run, cutoff = self._run, self._run.cutoff()
        sites = node.settled_sites(self._whole)
        assert sites is not None
        sites = np.sort(sites)
        settled = self._lagrangian(
            Node(node.bound, node.multipliers, sites, sites, node.counts), space
        )
        if (job := model_of_case(run, settled, cutoff, most_arcs)) is not None:
            threads = run.threads if node is self._root else 1
            # The model holds no solution above the cutoff, so it says nothing about those.
            bound = min(
                solve_case(run, job, cutoff, threads, budget), math.nextafter(cutoff, math.inf)
            )
            if bound > node.bound:
                node.bound = node.record["solver_bound"] = bound
        with self._lock:
            self._models += job is not None
        if node.bound > run.cutoff():
            return []
        return [node] if budget.expired() else self._give_up(node)

    def _give_up(self, node: Node) -> list[Node]:
        self._frontier.give_up(node)
        return []
