"""The search for tables without geometry and with loose capacities. Start reading at `search`.

There the choice of sites is nearly all that counts. Capacities become prices, and what is left is a
plain p-median problem, in which a swap of two sites is valued in constant time.
"""

KEEPS = frozenset({
    "p", "balance", "capacity", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs",
})  # fmt: skip
