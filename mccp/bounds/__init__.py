"""Lower bounds. Each is valid for the whole original problem, whenever it is stopped."""

ENUMERATION_KEEPS = frozenset({"p", "capacity", "min_load", "max_distance"})
LAGRANGIAN_KEEPS = frozenset(
    {"p", "capacity", "min_load", "forbidden", "required", "max_distance", "forbidden pairs"}
)
