"""How far a load is outside its limits."""

from mccp.runtime.compiled import inlined


@inlined
def overload(load: float, least: float, most: float) -> float:
    return max(0.0, load - most, least - load)
