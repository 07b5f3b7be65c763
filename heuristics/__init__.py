"""Heuristics: those of the papers, and the compiled searches behind `auto`."""
