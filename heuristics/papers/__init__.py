"""The published heuristics, each as its paper describes it."""

# `greedy` and `em` do not aim at a minimum load. They have no answer where they miss it.
KEEPS = frozenset({
    "p", "balance", "capacity", "min_load", "forbidden", "required", "max_distance",
    "forbidden pairs",
})  # fmt: skip
