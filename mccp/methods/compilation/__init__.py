"""Compile the inner loops ahead of their use."""
