"""Clocks, compilation, signals and child processes. Knows nothing of clustering."""
