"""The figures of a report: a row for each measure, and a column for each plan."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from mccp.io.outputs.measures import (
    cost_unit,
    decimals,
    demand_units,
    is_money,
    is_weighted,
    measure_name,
    rough_share,
    rounded,
    share,
    titled,
    total_name,
    with_unit,
)
from mccp.io.units import unit_of
from mccp.problem.parts.base import TOLERANCE
from mccp.report.aims import has_telling_bound, shares_within
from mccp.report.case import Case
from mccp.report.changes import Change
from mccp.report.networks import service_reached, shared_clients

Kind = Literal["amount", "share", "rough share", "signed amount", "signed share"]
Figure = tuple[str, float | None, Kind]
COST_PARTS = {
    "production": "of which production", "inbound": "of which inbound",
    "handling": "of which handling", "outbound": "of which outbound", "distance": "of which travel",
    "opening": "of which open centres", "plant_opening": "of which open plants",
    "unserved": "of which unserved demand", "variant": "of which the variant",
}  # fmt: skip
_SHARES = {"share": share, "rough share": rough_share, "signed share": rough_share}
NOT_SERVED = "not served"
_BANDS, _BANDED_SHARE = 6, 0.97  # about so many bands hold this share of the trips


class Row(NamedTuple):
    label: str
    kind: Kind
    values: list[float | None]

    def texts(self) -> list[str]:
        places, sign = decimals(self.values), "+" if self.kind.startswith("signed") else ""

        def text(value: float) -> str:
            size = (
                _SHARES[self.kind](abs(value))
                if self.kind in _SHARES
                else f"{abs(value):,.{places}f}"
            )
            mark = "\N{MINUS SIGN}" if value < 0 else sign * (value > 0)
            return mark + size

        return ["" if value is None else text(value) for value in self.values]

    @property
    def number_format(self) -> str:
        """For a spreadsheet."""
        plain = "0.0%" if self.kind.endswith("share") else f"#,##0.{'0' * decimals(self.values)}"
        plain = plain.rstrip(".")
        return f"+{plain};-{plain};{plain}" if self.kind.startswith("signed") else plain


def rows_of(columns: Sequence[Sequence[Figure]]) -> list[Row]:
    """Join the plans' figures by their labels, keeping the order of each plan's."""
    rows: dict[str, Row] = {}
    order: list[str] = []
    for k, figures in enumerate(columns):
        place = 0
        for label, value, kind in figures:
            if label not in rows:
                rows[label] = Row(label, kind, [None] * len(columns))
                order.insert(place, label)
            place = order.index(label) + 1
            rows[label].values[k] = (
                None if value is None or not math.isfinite(value) else float(value)
            )
    return [rows[label] for label in order if any(v is not None for v in rows[label].values)]


def cost_figures(case: Case, with_plants: bool = False) -> Iterator[Figure]:
    """Where any plan of a report has plants, the travel to the clients is called outbound."""
    instance, costs, unit = case.instance, dict(case.solution.costs), cost_unit(case.instance)
    if with_plants:
        costs["outbound"] = costs.pop("distance")
    yield titled(total_name(instance), unit), case.cost, "amount"
    if len(parts := [name for name in COST_PARTS if name in costs]) > 1:
        yield from ((COST_PARTS[name], costs[name], "amount") for name in parts)
    if is_money(instance) and instance.n_types == 1 and case.served[0]:
        yield titled("cost per unit of demand served", unit), case.cost / case.served[0], "amount"
    if costs.get("moves"):
        yield titled("price of the moves, not included", unit), costs["moves"], "amount"
    if instance.budget is not None:
        yield "Budget", instance.budget, "amount"
        yield "Budget used", instance.price[case.sites].sum(), "amount"


def service_figures(case: Case, with_unserved: bool) -> Iterator[Figure]:
    instance, served = case.instance, case.assignment >= 0
    yield "Clients", instance.n_clients, "amount"
    if with_unserved:
        yield "Clients not served", int((~served).sum()), "amount"
        if instance.split:
            yield "Clients served in part", int((served & (case.left_out > 0)).sum()), "amount"
    if instance.split:
        yield "Clients with several centres", len(shared_clients(case)), "amount"
    for k, unit in enumerate(demand_units(instance)):
        if unit != "clients":
            yield titled("demand", unit), case.demand[k], "amount"
        if with_unserved:
            of_type = f" ({unit})" if instance.n_types > 1 else ""
            yield f"Share of the demand served{of_type}", case.served_share[k], "share"
    distance, unit = case.solution.distance[served], unit_of(instance)
    measure = measure_name(instance).replace("time", "travel time")
    if len(distance):
        yield titled(f"average {measure}", unit), distance.mean(), "amount"
        if (
            is_weighted(instance)
            and (weight := (instance.weight * (1 - case.left_out))[served]).any()
        ):
            mean = distance @ weight / weight.sum() if np.isfinite(distance).all() else None
            yield titled(f"weighted average {measure}", unit), mean, "amount"
        yield titled(f"longest {measure}", unit), case.trips.distance.max(), "amount"
    shares = shares_within(instance, case.assignment, case.flows) if instance.within else ()
    for limit, part in zip(instance.within, shares, strict=True):
        yield f"Share of the demand within {with_unit(limit, unit)}", part, "share"
    for distance_in_words, part, _ in service_reached(case):
        yield f"Share of the demand served within {distance_in_words}", part, "share"


def plant_figures(case: Case) -> Iterator[Figure]:
    instance, inbound = case.instance, case.solution.inbound
    if inbound is None:
        return
    used = np.unique(inbound.plant)
    yield "Open plants", len(used), "amount"
    sent, supply = (
        instance.plants.sent(inbound).sum(axis=0),
        instance.plants.supply[used].sum(axis=0),
    )
    for k, unit in enumerate(demand_units(instance)):
        if 0 < supply[k] < np.inf:
            of_type = f" ({unit})" if instance.n_types > 1 else ""
            yield f"Their supply in use{of_type}", sent[k] / supply[k], "rough share"


def centre_figures(case: Case) -> Iterator[Figure]:
    instance = case.instance
    yield "Open centres", len(case.sites), "amount"
    capacity = instance.loads.given.capacity[case.sites]
    for k, unit in enumerate(demand_units(instance) if len(case.sites) else ()):
        load, limit, of_type = (
            case.loads[:, k],
            capacity[:, k],
            f" ({unit})" if instance.n_types > 1 else "",
        )
        if np.isfinite(limit).all() and limit.all():
            yield f"Capacity in use{of_type}", load.sum() / limit.sum(), "rough share"
            yield f"Fullest centre{of_type}", (load / limit).max(), "rough share"
        if instance.balance is not None or not np.isfinite(limit).all():
            yield titled("largest load", unit), load.max(), "amount"
            yield titled("smallest load", unit), load.min(), "amount"


def change_figures(change: Change) -> Iterator[Figure]:
    instance, extra, before = change.after.instance, change.extra_cost, change.before.cost
    name = f"change in {total_name(instance)}"
    yield titled(name, cost_unit(instance)), extra, "signed amount"
    yield (
        titled(name, "%"),
        extra / abs(before) if extra is not None and before else None,
        "signed share",
    )
    yield "Centres opened", len(change.opened), "amount"
    yield "Centres closed", len(change.closed), "amount"
    if change.by_location:
        yield "Centres that change size", len(change.resized), "amount"
    yield "Clients that change centre", int(change.moved.sum()), "amount"


def bound_figures(case: Case) -> Iterator[Figure]:
    result = case.result
    if result.gap is not None and has_telling_bound(result):
        label = (
            "lower bound, with the price of the moves" if case.instance.move_cost else "lower bound"
        )
        yield titled(label, cost_unit(case.instance)), result.lower_bound, "amount"
        yield "Most that could be saved", result.gap, "share"


def band_edges(cases: Sequence[Case]) -> list[float]:
    """The distances of `within`, or else round steps that cover nearly all trips."""
    if within := cases[0].instance.within:
        return list(within)
    trips = np.concatenate([case.trips.distance for case in cases])
    trips = trips[np.isfinite(trips)]
    if not len(trips) or not (far := np.quantile(trips, _BANDED_SHARE) or trips.max()):
        return [0.0]
    power = 10 ** math.floor(math.log10(far / _BANDS))
    step = next(
        k * power for k in (1, 2, 2.5, 5, 10) if k * power * _BANDS >= far * (1 - TOLERANCE)
    )
    return [float(f"{step * k:.6g}") for k in range(1, 1 + math.ceil(far / step - TOLERANCE))]


def band_figures(case: Case, edges: Sequence[float], with_unserved: bool) -> Iterator[Figure]:
    """The share of the demand in each band of distance. Of several types, the first."""
    unit, demand = unit_of(case.instance), case.instance.demand[:, 0]
    band = np.searchsorted(np.array(edges) * (1 + TOLERANCE), case.trips.distance)
    served = np.bincount(band, demand[case.trips.client] * case.trips.share, len(edges) + 1)
    shares = np.append(served, demand @ case.left_out) / (demand.sum() or 1)
    labels = [f"up to {with_unit(edges[0], unit)}"]
    labels += [f"{rounded(a)} to {with_unit(b, unit)}" for a, b in itertools.pairwise(edges)]
    labels += [f"over {with_unit(edges[-1], unit)}", *([NOT_SERVED] if with_unserved else [])]
    yield from ((label, part, "share") for label, part in zip(labels, shares, strict=False))
