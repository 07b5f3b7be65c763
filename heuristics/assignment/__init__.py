"""Assign the clients to centres that are already chosen."""
