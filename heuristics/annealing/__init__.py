"""Ruin, repair and annealing: the search of `auto` for small and middling clusters."""
