"""The named methods, which wire heuristics, reductions, models and bounds together."""
