"""Column generation for CCCP: set partitioning over all clusters, priced over boxes of centres."""
