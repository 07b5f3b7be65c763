"""What each stage of `auto` and `exact` does. `plan` says which of them run, and for how long."""

import math
from functools import cached_property

import numpy as np

from mccp.bounds import cuts, root
from mccp.bounds.lagrangian import Lagrangian
from mccp.heuristics.annealing.annealer import Cooling
from mccp.heuristics.assignment.reassignment import Reassigner
from mccp.heuristics.cells.search import CellSearch
from mccp.heuristics.interchange.search import InterchangeSearch
from mccp.heuristics.kmeans.instances import is_kmeans, sized_of
from mccp.heuristics.kmeans.search import SEEDINGS, KMeansSearch
from mccp.heuristics.layouts.counting import better_count, rounded_layout
from mccp.heuristics.layouts.layout import Layout, first_layout, from_assignment, layout_of_groups
from mccp.methods import counting, parameters
from mccp.methods.auto.borders import redraw_borders
from mccp.methods.auto.coolings import Coolings
from mccp.methods.auto.population import Population, in_kernel
from mccp.methods.auto.portfolio import Portfolio
from mccp.methods.auto.territories import RelaxedSolver, Territories
from mccp.methods.feasibility import find_feasible, prove
from mccp.methods.merging.search import Aggregation, plan_around
from mccp.methods.proofs import FULL_PROOF, QUICK_PROOF
from mccp.methods.proofs.bounding import lagrangian_bound, ranking
from mccp.methods.proofs.by_branching import Tree
from mccp.methods.proofs.by_model import prove_by_model
from mccp.methods.proofs.by_pricing import PriceTree, beyond_pricing, seconds_to_a_bound
from mccp.methods.repair import Repair, nearest_start
from mccp.methods.run import Run
from mccp.models.supervisor import warm_up
from mccp.problem.arrays import Ints
from mccp.problem.solution import compacted, open_sites
from mccp.problem.transformations import with_estimate_of_p
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

_START_TRIALS = 40  # per cluster; annealing does the rest better
# So cold that it only tidies the borders that cells have drawn.
_POLISH = Cooling(0.003, 0.0001, centre_share=0.1, far_share=0.0)
_MOST_REASSIGNMENTS = 10  # of centroids, which move after each
# Of a stage's time: for the ascent where cuts or a tree follow it, and for cuts before a tree.
_ASCENT_SHARE, _CUTS_SHARE = 0.35, 0.5
# Where the search could still use the time, a tree gets it in parts, while each closes this much
# of the gap. Up to `_SETTLED_CLIENTS`, a short search has most likely found the optimum.
_TREE_PARTS, _TREE_GAIN, _SETTLED_CLIENTS = 4, 0.15, 400
_LEAVES_SHARE = 0.6  # small clusters gain from recombination too, which annealing feeds
_RANKING_SHARE = 0.1  # where no stage has made a bound


class Stages:
    """A method per stage, and what the stages hand on to each other."""

    def __init__(
        self, run: Run, chains: bool, pooling: bool, keep_tree: bool, solve: RelaxedSolver
    ) -> None:
        self._solve_relaxed = solve
        self._run, self._chains, self._pooling = run, chains, pooling
        self._cells_layout: Layout | None = None  # it may be overloaded
        self._lagrangian: Lagrangian | None = None
        self.tree: Tree | None = None
        self.price_tree: PriceTree | None = None  # that of CCCP
        self._keep_tree = keep_tree
        self._unproven: float | None = None  # the objective at the last attempt at a proof
        self._redrawn = math.inf  # the objective when a solver last had the borders
        self.finished = False

    @cached_property
    def _coolings(self) -> Coolings:
        return Coolings(self._run, self._chains, self._pooling, self._cells_layout)

    @cached_property
    def _territories(self) -> Territories:
        return Territories(self._run, self._pooling, self._solve_relaxed)

    def without_contiguity(self, budget: Budget) -> None:
        self._territories.start(budget, prove=False, keep_tree=self._keep_tree)

    def bound_without_contiguity(self, budget: Budget) -> None:
        self._territories.start(budget, prove=True, keep_tree=self._keep_tree)

    def first_territories(self, budget: Budget) -> None:
        self._territories.search(budget, until_solved=True)

    def territories(self, budget: Budget) -> None:
        """Anneal the borders of a few neighbouring zones at a time."""
        self._territories.search(budget)

    def start_by_kmeans(self, budget: Budget) -> None:
        """Start from k-means, since straight cuts are a poor start in many dimensions."""
        run = self._run
        search = KMeansSearch(sized_of(run.instance), run.rng, run.threads, lambda _: None)
        budget = counting.in_kmeans_trials(budget)
        search.run_until_converged(list(SEEDINGS.values()), budget, budget.iterations)
        budget.charge(search.trials)
        assert search.best is not None
        self._cells_layout = layout_of_groups(run.instance, search.best.label, run.rng)
        run.offer_layout(self._cells_layout)

    def kmeans(self, budget: Budget) -> None:
        """Anneal the centres of k-means, with exact assignments."""
        run = self._run
        assert is_kmeans(run.instance)
        search = KMeansSearch(sized_of(run.instance), run.rng, run.threads, run.offer)
        start: Ints | None = None if run.best is None else compacted(run.best.assignment)
        search.run(counting.in_kmeans_trials(budget), start)
        budget.use_up()
        assert search.best is not None
        if run.best is None:
            self._cells_layout = layout_of_groups(run.instance, search.best.label, run.rng)
        run.details["kmeans_trials"] = search.trials

    def interchange(self, budget: Budget) -> None:
        """Anneal the choice of sites alone, each thread on its own."""
        run, live = self._run, budget.iterations is None  # else the first thread must not decide
        searches = [InterchangeSearch(run.searched, rng) for rng in run.rng.spawn(run.threads)]

        def report(layout: Layout) -> bool:
            return live and run.offer_layout(layout) and run.settled

        Threads(run.threads).map(lambda search: search.run(budget, report), searches)
        budget.use_up()
        for search in searches:
            if search.best is not None:
                run.offer_layout(search.best)

    def reassignment(self, budget: Budget) -> None:
        """Assign equal demands exactly to the centres that cells have found."""
        run = self._run
        with budget.alarm(np.zeros(1, np.int64)) as halt:
            reassigner = Reassigner(run.searched, halt)
            for _ in range(_MOST_REASSIGNMENTS if run.instance.centres.are_free else 1):
                best = run.best and from_assignment(run.instance, run.best.assignment)
                layout = best or self._cells_layout
                if not (layout and run.offer_layout(reassigner.improved(layout, run.rng))):
                    break

    def start_by_cells(self, budget: Budget) -> None:
        """Place the centres roughly, for annealing to start from."""
        self.cells(budget.share(1.0, enough=_START_TRIALS * self._run.instance.p))

    def cells(self, budget: Budget) -> None:
        """Anneal the centres, with a price on each capacity."""
        run = self._run
        layout = self._cells_layout or nearest_start(run)
        if not run.offer_layout(layout) and run.best is not None and not self._cells_layout:
            best = from_assignment(run.instance, run.best.assignment)
            layout = best if len(best.sites) else layout
        search = CellSearch(
            with_estimate_of_p(run.searched, len(layout.sites)), run.rng, run.threads
        )
        self._cells_layout = search.run(layout, budget, run.budget, run.offer_layout)
        budget.charge(search.trials)
        run.details["cell_trials"] = search.trials

    def recount(self, _: Budget) -> None:
        """Give cells the sites that the bound opens, or else the number that costs suggest."""
        run, instance = self._run, self._run.instance
        if self._lagrangian is not None and self._lagrangian.primal.openness.any():
            self._cells_layout = rounded_layout(instance, self._lagrangian.primal.openness)
        elif run.best is not None and (count := len(open_sites(instance, run.best.assignment))):
            count = better_count(instance, count, run.best.costs["distance"])
            self._cells_layout = first_layout(with_estimate_of_p(instance, count), run.rng)

    def polish(self, budget: Budget) -> None:
        """Move single clients after cells, by a cold annealing."""
        solved = self._run.best is not None
        start = None if solved else self._cells_layout
        budget = counting.in_polishing_steps(budget, self._run.instance)
        Portfolio(self._run, self._chains).anneal(budget, _POLISH, start=start, strict=solved)

    def repair(self, budget: Budget) -> None:
        """Search for a first plan, if the stages so far have left a rule broken."""
        run = self._run
        if run.best is None:
            has_cooled = "_coolings" in vars(self)
            Repair(run, self._coolings.layout() if has_cooled else self._cells_layout, budget).run()
            if run.best is not None and (self._cells_layout or not has_cooled):
                self._cells_layout = from_assignment(run.instance, run.best.assignment)

    def first_plan(self, budget: Budget) -> None:
        """Where cells have left an overload: offer more sites, or else search until it is gone."""
        run, layout = self._run, self._cells_layout
        warm_up(run.threads)
        if run.best is None and layout is not None:
            plan_around(run, layout.sites, budget)
        if run.best is None:
            find_feasible(run, run.budget.share(1.0), layout)

    def merged_clients(self, budget: Budget) -> None:
        """Choose the sites on merged clients, unless the tree has met every good choice."""
        run = self._run
        if self.tree is None or not self.tree.has_only_leaves:
            costs = ranking(run, budget.share(_RANKING_SHARE), self._lagrangian)
            settings = parameters.Aggregate.parse("aggregate", {})
            Aggregation(run, costs, settings, of_steps=budget).search(budget)

    def first_solution(self, budget: Budget) -> None:
        """A very short cooling. It gives an early answer, and measures the pace."""
        self._coolings.begin(budget)

    def short_coolings(self, budget: Budget) -> None:
        """Anneal until a cooling gains nothing, unless the time only allows one long cooling."""
        if not self._coolings.only_one_fits:
            self.coolings_until_stalled(budget)

    def population(self, budget: Budget) -> None:
        """Cross short coolings from new starts, area by area. Anneal if too few of those fit."""
        if Population(self._run, self._chains).evolve(budget):
            self._coolings.note_long_search()
        else:
            self.annealing(budget.rest())

    def kernel_population(self, budget: Budget) -> None:
        """The same among the sites that the bound favours, if the tree has met no whole choice."""
        run, tree = self._run, self.tree
        if self._lagrangian is None or (tree is not None and tree.leaves):
            return
        kernel = in_kernel(run.searched, ranking(run, budget, self._lagrangian))
        if Population(run, self._chains, kernel).evolve(budget):
            self._coolings.note_long_search()

    def coolings_until_stalled(self, budget: Budget) -> None:
        self._coolings.run(budget, until_stalled=True)

    def annealing(self, budget: Budget) -> None:
        """Coolings of growing length, or a single one where few would fit."""
        self._coolings.run(budget, at_once=self._coolings.only_one_fits)

    def recombination(self, budget: Budget) -> None:
        """Set partitioning over the clusters that annealing has met."""
        (self._territories if self._run.instance.contiguous else self._coolings).recombine(budget)

    def borders(self, budget: Budget) -> None:
        """A solver assigns the clients to the best solution's centres."""
        if self._run.objective < self._redrawn:
            if redraw_borders(self._run, counting.in_solver_nodes(budget)):
                self._redrawn = self._run.objective
            budget.use_up()

    def bound(self, budget: Budget) -> None:
        """The Lagrangian bound, with cuts where clusters are small."""
        run, with_cuts = self._run, cuts.suits(self._run.instance)
        budget = counting.in_ascent_steps(budget, run.instance)
        if self.tree is None:
            share = budget.share(_ASCENT_SHARE) if with_cuts else budget
            self._lagrangian = lagrangian_bound(run, share, self._lagrangian, overtime=True)
        if with_cuts and (tree := self._tree_with_root()):
            tree.add_cuts(budget)
        budget.use_up()

    def site_choices(self, budget: Budget) -> None:
        """Branch without a solver, for as long as that narrows the gap or brings new leaves."""
        run, tree = self._run, self._tree_with_root(budget)
        if tree is None or tree.leaves is None:
            return
        budget = counting.in_quick_nodes(budget, run.instance)
        for left in range(_TREE_PARTS, 0, -1):
            gap, leaves = run.objective - (run.bound or 0), len(tree.leaves)
            tree.search(budget.rest().share(1 / left), 0)
            slow = run.objective - (run.bound or 0) >= (1 - _TREE_GAIN) * gap
            if slow and len(tree.leaves) == leaves:
                return

    def leaves(self, budget: Budget) -> None:
        """Search the assignments of the choices of sites that the tree has met."""
        if self.tree is not None and self.tree.leaves is not None:
            self.tree.leaves.refine(budget)

    def leaves_or_annealing(self, budget: Budget) -> None:
        """Search the tree's choices of sites if it has met every good one, and then anneal."""
        if self.tree is not None and self.tree.has_only_leaves:
            self.leaves(budget.share(_LEAVES_SHARE if self._pooling else 1))
        self.annealing(budget.rest())

    def leaf_proofs(self, budget: Budget) -> None:
        """Give the tree's leaves to a solver, once no other node is open."""
        if self.tree is not None and self.tree.has_only_leaves:
            self.tree.search(counting.in_quick_nodes(budget, self._run.instance), QUICK_PROOF.arcs)

    def quick_proof(self, budget: Budget) -> None:
        """Try a proof, if the instance is small or the last cooling has gained nothing."""
        run = self._run
        small = run.instance.n_clients <= _SETTLED_CLIENTS
        if run.instance.centres.are_free and run.best is not None:
            self._price_while_it_pays(budget)
            return
        if not (small or run.instance.contiguous or self._coolings.stalls):
            return
        if tree := self._tree_with_root(budget):
            self._branch_while_it_pays(tree, budget)
        elif self._unproven != run.objective:
            prove(run, counting.in_quick_nodes(budget, run.instance), QUICK_PROOF)
            self._unproven = run.objective

    def full_proof(self, budget: Budget) -> None:
        """Branch and bound. A MILP solve cannot be paused, so it gets all the remaining time."""
        run = self._run
        nodes = counting.in_full_nodes(budget, run.instance)
        rest = nodes if budget.iterations or run.instance.centres.are_free else run.budget
        if run.instance.centres.are_free and run.best is not None:
            if price_tree := self._price_tree():
                price_tree.search(budget)
                budget.use_up()
        elif tree := self._tree_with_root(budget):
            tree.add_cuts(counting.in_ascent_steps(budget.share(_CUTS_SHARE), run.instance))
            tree.search(rest if tree.is_one_model else nodes, FULL_PROOF.arcs)
        elif not prove(run, rest, FULL_PROOF):
            run.warn("Too much was left for a solver, so the time went into the search.")
        elif not run.instance.centres.are_free or run.objective == math.inf:
            self.finished = True

    def whole_model(self, budget: Budget) -> None:
        """Give the full model to a solver, unless the tree must be the stored proof."""
        if self.tree is not None and not self._keep_tree:
            nodes = counting.in_full_nodes(budget, self._run.instance)
            prove_by_model(self._run, nodes, FULL_PROOF.arcs)
            budget.use_up()

    def _tree_with_root(self, budget: Budget | None = None) -> Tree | None:
        """The tree, if there can be one. A new one first gets a part of `budget` for its root."""
        run = self._run
        if self.tree is None and not run.instance.centres.are_free and root.has_lists(run.instance):
            if budget is not None:
                ascent = counting.in_ascent_steps(budget.share(_ASCENT_SHARE), run.instance)
                self._lagrangian = lagrangian_bound(run, ascent, self._lagrangian)
            if self._lagrangian is not None and not run.settled:
                self.tree = Tree(run, self._lagrangian, self._keep_tree)
        return self.tree

    def _price_tree(self) -> PriceTree | None:
        if self.price_tree is None and beyond_pricing(self._run.instance) is None:
            self.price_tree = PriceTree(self._run)
        return self.price_tree

    def _price_while_it_pays(self, budget: Budget) -> None:
        """The root, unless its first useful bound would come too late; then the tree, in parts."""
        run, n = self._run, self._run.instance.n_clients
        is_short = budget.planned_seconds() < seconds_to_a_bound(run)
        if (is_short and self.price_tree is None) or not (tree := self._price_tree()):
            return
        tree.search(budget, root_only=n > _SETTLED_CLIENTS)
        budget.use_up()
        for left in range(0 if budget.iterations else _TREE_PARTS, 0, -1):
            gap = run.objective - (run.bound or 0)
            tree.search(budget.share(1 / left))
            if run.objective - (run.bound or 0) >= (1 - _TREE_GAIN) * gap:
                return

    def _branch_while_it_pays(self, tree: Tree, budget: Budget) -> None:
        run = self._run
        parts = 1 if run.instance.n_clients <= _SETTLED_CLIENTS else _TREE_PARTS
        for left in range(parts, 0, -1):
            gap, part = run.objective - (run.bound or 0), budget.rest().share(1 / left)
            tree.add_cuts(counting.in_ascent_steps(part.share(_CUTS_SHARE), run.instance))
            nodes = counting.in_quick_nodes(budget if tree.is_one_model else part, run.instance)
            tree.search(nodes, QUICK_PROOF.arcs)
            if run.objective - (run.bound or 0) >= (1 - _TREE_GAIN) * gap:
                return
