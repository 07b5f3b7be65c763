"""Priced cells, coarse to fine: the search of `auto` for large clusters."""
