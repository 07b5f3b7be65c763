"""The search for squared distances and equal demands, in any dimension. Start reading at `search`.

It is constrained k-means (Bradley, Bennett and Demiriz 2000): distances are a matrix product, and
every assignment is exact. Random swaps of whole centres (Fränti 2018) lead out of local optima.
"""

KEEPS = frozenset({
    "p", "balance", "capacity", "fleet", "min_load", "max_distance",
})  # fmt: skip
