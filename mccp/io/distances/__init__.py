"""Distances from tables, routing engines and road networks."""
