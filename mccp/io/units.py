"""The unit of a distance or a time, from a header or a coordinate system."""

import re

from mccp.io.dataset import dataset_of
from mccp.problem import systems
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance

TIMES = "s", "min", "h"
_SPELLINGS = {
    "km": "km kilometre kilometres kilometer kilometers",
    "m": "m metre metres meter meters",
    "mi": "mi mile miles",
    "ft": "ft foot feet",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def unit_in(name: str) -> str | None:
    """From the last word, as in "Drive time (min)" or "Total_Kilometers"."""
    words = re.findall(r"[^\W_]+", name.casefold())
    return _UNITS.get(words[-1]) if words else None


def unit_of(instance: Instance) -> str | None:
    if not isinstance(instance.distances, PointDistances):
        return dataset_of(instance).distance_unit
    if instance.metric == "great_circle":
        return "km"
    if instance.geometry.in_degrees:
        return "km²"
    unit = None if instance.crs is None else unit_in(systems.unit_name(instance.crs))
    return f"{unit}²" if unit and instance.metric == "squared" else unit
