"""Lower bounds, and proofs of optimality or infeasibility."""
