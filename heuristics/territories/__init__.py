"""A search that keeps every zone in one piece. `search` is where it starts."""

KEEPS = frozenset({
    "p", "balance", "capacity", "fleet", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs", "move costs", "pinned", "unserved", "contiguity",
    "together", "apart", "locations", "min_spacing", "budget",
})  # fmt: skip
