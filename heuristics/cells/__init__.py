"""The search of `auto` for large clusters. Start reading at `search`.

A cluster is a cell of an additively weighted Voronoi diagram: each point goes to the centre with
the least distance plus price, and the prices keep the cells within their limits (Aurenhammer,
Hoffmann and Aronov 1998). So the search moves p centres and prices, not n clients.
"""

KEEPS = frozenset({
    "p", "balance", "capacity", "fleet", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs", "opening costs", "move costs", "pinned", "unserved",
    "together", "locations", "min_spacing", "budget",
})  # fmt: skip
