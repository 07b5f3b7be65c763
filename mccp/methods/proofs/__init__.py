"""Lower bounds, and proofs of optimality or infeasibility."""

from typing import NamedTuple


class ProofLimits(NamedTuple):
    """The most that a proof takes on: arcs for a model, or clusters for CCCP without a plan."""

    arcs: int
    clusters: int


# What a solver settles in seconds, and what fits into a few gigabytes.
QUICK_PROOF = ProofLimits(12_000, 400_000)
FULL_PROOF = ProofLimits(1_500_000, 4_000_000)
