"""The search of `auto` for small and middling clusters: ruin and recreate under annealing.

From the outside in: `annealer` runs a cooling, `steps` is one step, `ruin` starts it,
`local_search` and `ejection_chains` improve it, and `bookkeeping` keeps or undoes it.
"""

KEEPS = frozenset({
    "p", "balance", "capacity", "fleet", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs", "move costs", "pinned", "unserved",
    "together", "apart", "locations", "min_spacing", "budget",
})  # fmt: skip
