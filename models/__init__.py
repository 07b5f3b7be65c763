"""The Pyomo formulation, set partitioning, and the back ends of the solvers."""

# Its columns are feasible clusters, so it keeps every rule that concerns one cluster alone.
PARTITIONING_KEEPS = frozenset({
    "p", "balance", "capacity", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs", "move costs", "pinned", "unserved", "contiguity",
    "together", "apart",
})  # fmt: skip
