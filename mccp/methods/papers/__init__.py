"""The published methods: the papers' heuristics, and the reduced models of the MCCP paper."""
