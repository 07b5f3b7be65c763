"""Branch, cut and price for CCCP.

The node with the lowest bound comes first. It solves the relaxation of set partitioning over all
clusters. If few of them can still be in a better solution, a solver gets those. Otherwise the node
gets cuts, or branches.
"""

import math

import numpy as np

from mccp.bounds.clusters.branching import in_use, successors
from mccp.bounds.clusters.columns import ANY_KIND
from mccp.bounds.clusters.generation import Generation
from mccp.bounds.clusters.master import Master, Node
from mccp.bounds.clusters.pricing import Pricing
from mccp.bounds.clusters.space import AXES
from mccp.methods import engines
from mccp.methods.proofs.by_listing import offer_clusters, partition
from mccp.methods.proofs.claims import contradicts, is_believed
from mccp.methods.proofs.frontier import Frontier
from mccp.methods.run import Run
from mccp.problem.arrays import Array
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Executor, Threads

# Past these, not even the root is solved in minutes. In many dimensions boxes rule little out.
_MOST_CLIENTS, _MOST_CLIENTS_PER_CLUSTER, _MOST_CLIENTS_IN_MANY_DIMENSIONS = 5000, 200, 200
# A solver settles so many clusters in a fraction of a second; and the most, as a last resort.
_FEW_CLUSTERS, _MANY_CLUSTERS = 1500, 200_000
_LISTING_VISITS, _LISTING_NODES = 2e6, 500  # in a tile, and of the solver
# The best columns of a node are partitioned at the root, and whenever the nodes have doubled.
_OFFERED_PER_CLIENT, _LEAST_OFFERED, _OFFER_NODES, _OFFER_SECONDS = 2, 200, 50, 2.0
_FIRST_BOUND_SECONDS = 1e-4  # of a thread, for each client and each member of its cluster
_WHOLE = 0.9  # a share above this rounds to 1
_MOST_MEMBERS = 80_000_000  # in the columns of the open nodes: 1 GB
# Under an iteration limit, a step stands for as much work as one of annealing.
_VISITS_PER_STEP, _LEAST_VISITS = 15_000, 20_000_000


def beyond_pricing(instance: Instance) -> str | None:
    """Why the instance can have no tree, and what would help; None if it can."""
    if instance.centres.are_geometric_medians:
        return "only centres at means can be priced, so weber has just its bound"
    if lacking := engines.PRICING.lacking(instance):
        return f"proofs cannot keep the rule {lacking[0]}. Solve without it for a bound"
    n, dimensions = instance.n_clients, instance.distances.arrays()[0].shape[1]
    if dimensions > AXES and n > _MOST_CLIENTS_IN_MANY_DIMENSIONS:
        return (
            f"in more than {AXES} dimensions, proofs take up to {_MOST_CLIENTS_IN_MANY_DIMENSIONS} "
            f"clients, and this instance has {n} in {dimensions}. Use fewer clients or dimensions"
        )
    if n > _MOST_CLIENTS:
        return f"proofs take up to {_MOST_CLIENTS} clients, and this instance has {n}. Merge some"
    if n > _MOST_CLIENTS_PER_CLUSTER * instance.p:
        return (
            f"proofs take up to {_MOST_CLIENTS_PER_CLUSTER} clients in a cluster, and these have "
            f"{n / instance.p:.0f}. Merge some clients, or raise p"
        )
    return None


def seconds_to_a_bound(run: Run) -> float:
    """About how long the root takes to beat the bound for centres that may stand anywhere."""
    return _FIRST_BOUND_SECONDS * run.instance.n_clients**2 / run.instance.p / run.threads


class PriceTree:
    """It needs a solution. Each call of `search` resumes where the last one ended."""

    def __init__(self, run: Run) -> None:
        assert run.best is not None
        self._run, self._pricing = run, Pricing(run.instance)
        self._master = Master(self._pricing, run.best)
        self._root = self._master.root(run.best, run.guide)
        self._frontier = Frontier(self._root)
        self._generations = dict[Node, Generation]()  # of the nodes that were interrupted
        self._root_only = False
        self._kind, self._nodes, self._models, self._visits_left = "set_partitioning", 0, 0, 0.0

    @property
    def has_work(self) -> bool:
        return (
            0 < len(self._frontier) * self._root.columns.members.nnz < _MOST_MEMBERS
            or not self._nodes
        )

    def obstacle(self) -> str:
        """Why there is no proof so far, and what would help."""
        if not self._frontier:
            return "the relaxation is whole, but rounding keeps its bound short. Rescale the data"
        if not self.has_work:
            return "the open cases fill a gigabyte. Merge some clients, or raise the capacity"
        stage = (
            f"with {len(self._frontier)} cases open"
            if self._nodes
            else "before the first case was solved"
        )
        return f"the time ended {stage}. Give it more time"

    def search(self, budget: Budget, root_only: bool = False) -> None:
        run, self._root_only = self._run, root_only
        self._visits_left = max(_LEAST_VISITS, _VISITS_PER_STEP * (budget.iterations or math.inf))
        workers = 1 if budget.iterations else run.threads  # one thread, so that the run repeats
        with budget.alarm(np.zeros(1, np.int64)) as halt, Executor(workers) as executor:
            try:
                list(executor.map(lambda _: self._work(budget, halt), range(workers)))
            finally:
                halt[0] = 1  # after Ctrl-C or an error, the other threads must end too
        run.details |= {"tree_nodes": self._nodes, "tree_models": self._models}

    def _must_pause(self, halt: Array) -> bool:
        is_done = self._run.settled or (self._root_only and self._nodes > 0)
        return bool(halt[0]) or is_done or self._visits_left <= 0

    def _work(self, budget: Budget, halt: Array) -> None:
        self._frontier.work(
            may_go_on=lambda: self.has_work and not self._must_pause(halt),
            expand=lambda node: self._expand(node, budget, halt),
            report=self._report,
        )

    def _threads(self) -> Threads:
        """A node that is alone gets them all."""
        return Threads(self._run.threads if self._frontier.has_lone_node else 1)

    def _report(self) -> None:
        self._run.raise_bound(min(self._frontier.lowest_bound(), self._run.cutoff()), self._kind)

    def _certify(self) -> None:
        """Keep the root's multipliers, with the least value of a cluster of each kind."""
        proof, rows = self._root.proof, self._root.rows
        assert proof is not None
        if proof.bound > 0:
            multipliers, _, bonus, _ = rows.split(proof.duals)
            kinds, floors = np.array([count.kind for count in rows.counts]), {}
            for k, kind in enumerate(self._pricing.kinds):
                floor = proof.floors[k] + bonus[np.isin(kinds, (ANY_KIND, k))].sum()
                floors[str(kind.numbers[0])] = float(floor)
            self._run.keep_certificate(multipliers, proof.bound, cluster_floors=floors)
            self._run.raise_bound(proof.bound, "set_partitioning")

    def _expand(self, node: Node, budget: Budget, halt: Array) -> list[Node]:
        """What is left of the node: nothing, its successors, or itself if it needs more work."""
        run, cutoff = self._run, self._run.cutoff()
        self._generate(node, halt)
        if node.bound > run.cutoff() or not node.is_solved:
            return [node] if node.bound <= run.cutoff() else []
        columns, shares = in_use(node)
        if (shares > _WHOLE).all():
            offer_clusters(run, self._pricing, columns)
        if self._closes(node, _FEW_CLUSTERS, _LISTING_NODES, budget, halt):
            return []
        if self._nodes.bit_count() == 1:
            self._offer_best(node, budget)
        if run.cutoff() < cutoff:  # the gap is smaller, so the node must be solved more exactly
            node.is_solved = False
            return [node]
        following = successors(
            self._master, node, run.objective - node.bound, self._threads(), halt
        )
        if halt[0]:
            return [node]
        if following:
            self._kind = (
                "cuts" if len(following) == 1 and self._kind != "branching" else "branching"
            )
        elif not self._closes(node, _MANY_CLUSTERS, budget.iterations, budget, halt):
            if halt[0]:
                return [node]
            self._frontier.give_up(node)
        return following

    def _generate(self, node: Node, halt: Array) -> None:
        run = self._run
        if node.is_solved or node.bound > run.cutoff():
            return
        generation = self._generations.pop(node, None) or Generation(
            self._master, node, run.cutoff()
        )
        while not (node.is_solved or node.bound > run.cutoff()):
            if self._must_pause(halt):
                self._generations[node] = generation
                return
            self._visits_left -= generation.advance(run.cutoff(), self._threads(), halt)
            if node is self._root:
                self._certify()
            self._report()
        self._nodes += 1

    def _offer_best(self, node: Node, budget: Budget) -> None:
        count = _LEAST_OFFERED + _OFFERED_PER_CLIENT * self._run.instance.n_clients
        best = node.columns[np.argsort(-node.shares)[:count]]
        partition(self._run, self._pricing, best, _OFFER_NODES, budget.share(0.5, _OFFER_SECONDS))

    def _closes(
        self, node: Node, most: int, nodes: int | None, budget: Budget, halt: Array
    ) -> bool:
        """List the clusters that could be in a better solution, and let a solver rule them out."""
        run, proof, cutoff = self._run, node.proof, self._run.cutoff()
        assert proof is not None
        if node.bound > cutoff:
            return True
        bar = math.nextafter(cutoff - proof.bound, math.inf)
        known = (node.columns.cost - node.rows.matrix(node.columns) @ proof.duals < bar).sum()
        if known > most / 2 or not is_believed(run):
            return False
        visits = _LISTING_VISITS * most / _FEW_CLUSTERS
        listed = self._pricing.listing(node.rows, proof.duals, bar, most, visits, halt)
        if listed is None:
            return False
        self._models, held = self._models + 1, run.objective
        outcome = partition(run, self._pricing, listed, nodes, budget)
        if contradicts(run, outcome, held):
            return False
        # The list holds no solution above the cutoff, so it says nothing about those.
        if (bound := min(outcome.bound, math.nextafter(cutoff, math.inf))) > node.bound:
            node.bound, self._kind = bound, "branching" if self._kind == "branching" else "solver"
        return node.bound > run.cutoff()
