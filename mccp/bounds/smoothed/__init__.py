"""The Lagrangian bound for large instances, by a smoothed dual. Start at `rounds`."""
