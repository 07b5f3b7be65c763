"""A user's variant: applied to the Pyomo model once, and from then on held as arrays."""
