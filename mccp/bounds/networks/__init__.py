"""The Lagrangian bound of a supply network, and its prices."""
