"""What the stages of one run hand on to each other."""

from dataclasses import dataclass
from functools import cached_property

from mccp.bounds.lagrangian import Lagrangian
from mccp.heuristics.interchange.uncapacitated import SiteSearch
from mccp.heuristics.layouts.layout import Layout
from mccp.methods import parameters
from mccp.methods.auto.coolings import Coolings
from mccp.methods.auto.territories import RelaxedSolver, Territories
from mccp.methods.model_search.search import ModelSearch
from mccp.methods.proofs.by_branching import Tree
from mccp.methods.proofs.by_pricing import PriceTree
from mccp.methods.run import Run


@dataclass
class State:
    run: Run
    settings: parameters.Auto
    pools_clusters: bool  # a later stage recombines them
    solve_relaxed: RelaxedSolver
    cells_layout: Layout | None = None  # it may be overloaded
    lagrangian: Lagrangian | None = None
    tree: Tree | None = None
    price_tree: PriceTree | None = None  # for free centres
    unproven: float | None = None  # the objective at the last attempt at a proof
    model_search: ModelSearch | None = None
    finished_cores: int = 0
    has_cooled: bool = False
    is_finished: bool = False  # no later stage can add anything

    @cached_property
    def coolings(self) -> Coolings:
        self.has_cooled = True
        return Coolings(self.run, self.settings.chains, self.pools_clusters, self.cells_layout)

    @cached_property
    def site_search(self) -> SiteSearch:
        return SiteSearch(self.run.searched, self.run.rng, self.run.threads)

    @cached_property
    def territories(self) -> Territories:
        return Territories(self.run, self.pools_clusters, self.solve_relaxed)
