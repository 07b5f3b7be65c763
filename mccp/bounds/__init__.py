"""Lower bounds. Each is valid for the whole original problem, whenever it is stopped."""
