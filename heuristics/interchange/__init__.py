"""The search of the sites alone, where each client goes to its cheapest open site.

`uncapacitated` serves loads that never bind. In `priced`, loose capacities become prices.
"""

KEEPS = frozenset({
    "p", "balance", "capacity", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs",
})  # fmt: skip
