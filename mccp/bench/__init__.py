"""Experiments: from a config file to stored runs, statistics and a report."""
