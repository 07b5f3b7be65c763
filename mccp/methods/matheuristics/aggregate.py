"""`aggregate`: choose the sites on merged clients, assign the real ones, and refine."""

from mccp.methods import parameters
from mccp.methods.matheuristics.steps import from_a_plan
from mccp.methods.merging.search import Aggregation
from mccp.methods.proofs.bounding import ranking
from mccp.methods.run import Run

_RANKING_SHARE = 0.12


@from_a_plan
def run_aggregate(run: Run, settings: parameters.Aggregate) -> None:
    Aggregation(run, ranking(run, run.budget.share(_RANKING_SHARE)), settings).search(run.budget)
