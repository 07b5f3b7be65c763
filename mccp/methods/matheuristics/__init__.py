"""Matheuristics that solve many small models: `kernel`, `irma` and `aggregate`."""
