"""Lower bounds. Each is valid for the whole original problem, whenever it is stopped."""

PRICING_KEEPS = frozenset({
    "p", "balance", "capacity", "fleet", "min_load", "max_distance", "opening costs", "move costs",
    "pinned", "unserved", "contiguity", "together", "apart", "budget",
})  # fmt: skip
LAGRANGIAN_KEEPS = frozenset({
    "p", "balance", "capacity", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs", "move costs", "pinned", "unserved", "together",
    "locations", "min_spacing", "budget",
})  # fmt: skip
