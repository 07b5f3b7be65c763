"""What a report says of a network: its plants, its split clients and its service levels."""

from collections.abc import Iterator

import numpy as np

from mccp.io.outputs.measures import demand_units, many, rough_share, share, with_unit
from mccp.io.units import unit_of
from mccp.problem.arrays import Ints
from mccp.problem.wording import listed
from mccp.report.case import Case

_NAMED = 12  # plants, centres of a plant, and split clients


def open_plants(case: Case) -> list[str]:
    inbound = case.solution.inbound
    return [] if inbound is None else list(map(case.instance.plants.id, np.unique(inbound.plant)))


def plant_changes(before: Case, after: Case) -> Iterator[str]:
    if before.solution.inbound is None or after.solution.inbound is None:
        return
    old, new = open_plants(before), open_plants(after)
    for verb, own, others in ("opens", new, old), ("closes", old, new):
        if names := [name for name in own if name not in others]:
            yield f"It {verb} {many(len(names), 'plant')}: {listed(names)}."


def plants_in_words(case: Case) -> str:
    """A line for each open plant: what it sends, and to which centres."""
    instance, inbound, lines = case.instance, case.solution.inbound, []
    if inbound is None:
        return ""
    plants, units = instance.plants, demand_units(instance)
    sent, used = plants.sent(inbound), np.unique(inbound.plant)
    for plant in used[:_NAMED].tolist():
        amounts = (
            _amount_of_supply(amount, supply, unit)
            for amount, supply, unit in zip(sent[plant], plants.supply[plant], units, strict=True)
            if amount
        )
        own = (inbound.plant == plant) & (inbound.amount > 0)
        centres = listed(map(instance.site_id, np.unique(inbound.site[own])), _NAMED)
        lines.append(
            f"{plants.id(plant)} sends "
            + (f"{' and '.join(amounts)} to {centres}" if centres else "nothing")
        )
    more = [f"and {many(len(used) - _NAMED, 'more plant')}"] if len(used) > _NAMED else []
    return "\n".join(lines + more)


def _amount_of_supply(amount: float, supply: float, unit: str | None) -> str:
    use = f" ({rough_share(amount / supply)} of its supply)" if 0 < supply < np.inf else ""
    return with_unit(amount, unit) + use


def shared_clients(case: Case) -> Ints:
    """Return those that have several centres."""
    return np.flatnonzero(np.bincount(case.trips.client) > 1)


def splits_in_words(case: Case, most: int = _NAMED) -> str:
    """A line for each of the first split clients, with its shares."""
    instance, trips, clients = case.instance, case.trips, shared_clients(case)

    def shares(client: int) -> str:
        rows = np.flatnonzero(trips.client == client)
        rows = rows[np.argsort(-trips.share[rows], kind="stable")]
        parts = (f"{share(trips.share[k])} from {instance.site_id(trips.site[k])}" for k in rows)
        return f"{instance.client_id(client)}: {listed(parts)}"

    more = [f"and {many(len(clients) - most, 'more client')}"] if len(clients) > most else []
    return "\n".join([*map(shares, clients[:most].tolist()), *more])


def service_reached(case: Case) -> Iterator[tuple[str, float, float]]:
    """For each level: its distance in words, the share that is served so near, and the level."""
    instance = case.instance
    reached = instance.service_levels.reached(instance, case.solution.shares)
    for (limit, level), demand in zip(instance.service, reached, strict=True):
        yield with_unit(limit, unit_of(instance)), demand / (instance.demand.sum() or 1), level


def service_in_words(case: Case) -> str:
    return "\n".join(
        f"{share(part)} of the demand within {limit}; at least {share(level)} was asked"
        for limit, part, level in service_reached(case)
    )
