"""Amounts as a manager reads them: rounded, with separators, and in the user's own units."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mccp.io.dataset import dataset_of
from mccp.io.table import Table, as_text, simplified
from mccp.io.units import TIMES, unit_of
from mccp.problem.arrays import Floats
from mccp.problem.instance import Instance

_PEOPLE = "population", "pop"
_NO_UNITS = "demand", "demands", "quantity", "qty", "load", "amount", "volume", "weight"
_MOST_DECIMALS = 12


def decimals(values: Iterable[float | None]) -> int:
    """Enough for three digits of the largest value. Whole numbers need none."""
    sizes = [abs(value) for value in values if value is not None and math.isfinite(value)]
    if all(size == round(size) for size in sizes):
        return 0
    return min(_MOST_DECIMALS, max(0, 2 - math.floor(math.log10(max(sizes)))))


def rounded(value: float) -> str:
    text = f"{value:,.{decimals([value])}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def share(fraction: float) -> str:
    """Only all is 100%, and only nothing is 0%."""
    if 0 < fraction < 0.0005 or 0.9995 <= fraction < 1:
        return "under 0.1%" if fraction < 0.5 else "over 99.9%"
    return rough_share(fraction)


def rough_share(fraction: float) -> str:
    return f"{100 * fraction:,.1f}".removesuffix(".0") + "%"


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' if count != 1 else ''}"


def with_unit(value: float, unit: str | None) -> str:
    return f"{rounded(value)} {unit or ''}".strip()


def titled(name: str, unit: str | None) -> str:
    return name[:1].upper() + name[1:] + (f" ({unit})" if unit else "")


def measure_name(instance: Instance) -> str:
    if unit_of(instance) in TIMES:
        return "time"
    return "squared distance" if instance.metric == "squared" else "distance"


def is_weighted(instance: Instance) -> bool:
    return bool((instance.weight != (instance.distance_cost or 1)).any())


def is_money(instance: Instance) -> bool:
    """Whether the objective is more than a sum of distances."""
    prices = instance.unserved_cost, instance.distance_cost, instance.cost_unit
    is_supplied = len(instance.plants) or instance.sites.has_unit_costs
    return bool(instance.opening_cost.any() or any(prices) or instance.variant or is_supplied)


def total_name(instance: Instance) -> str:
    if is_money(instance):
        return "total cost"
    return f"total {'weighted ' if is_weighted(instance) else ''}{measure_name(instance)}"


def cost_unit(instance: Instance) -> str | None:
    if is_money(instance):
        return instance.cost_unit
    unit = unit_of(instance)
    if not is_weighted(instance):
        return unit
    return (
        f"{unit} \N{MULTIPLICATION SIGN} {dataset_of(instance).weight_name or 'weight'}"
        if unit
        else None
    )


def demand_units(instance: Instance) -> list[str | None]:
    """For each type, what it counts: "people", "Tonnes", or None if the file says only "demand"."""
    if instance.n_types > 1:
        return list(instance.type_names)
    columns = dataset_of(instance).readout.columns_of("clients")
    roles = {} if columns is None else columns.roles
    column = next((k for role, k in roles.items() if role.startswith("demand")), None)
    if columns is None or column is None:
        return ["clients" if (instance.demand == 1).all() else None]
    header = columns.table.header[column]
    name = simplified(header)
    return ["people" if name in _PEOPLE else None if header.lower() in _NO_UNITS else header]


def demand_in_words(instance: Instance, totals: Floats) -> str:
    """Such as "2,504,700 people", or "a demand of 3,271"."""
    units = demand_units(instance)
    parts = " and ".join(map(with_unit, np.asarray(totals).tolist(), units))
    return parts if units[0] else f"a demand of {parts}"


def names_in(table: Table | None) -> list[Any]:
    """Return the cells of its column "name", if it has one."""
    if table is None or "name" not in (headers := list(map(simplified, table.header))):
        return []
    return table.columns[headers.index("name")]


def centre_labels(instance: Instance, sites: Iterable[int]) -> list[str]:
    """Their names if the user's table has any, and else their ids."""
    names = names_in(dataset_of(instance).site_table)
    return [(as_text(names[j]) if names else "") or instance.site_id(j) for j in sites]
