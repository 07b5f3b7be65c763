"""Why each client that a plan leaves out is left out."""

from typing import Any

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import UNSERVED
from mccp.problem.solution import centroids, loads, open_sites
from mccp.problem.wording import amounts, counted, listed, number


def unserved_reasons(instance: Instance, assignment: Ints) -> Array:
    """A few words per client; None for one that is served. They speak of the open centres."""
    reasons = np.full(instance.n_clients, None)
    rows, sites = np.flatnonzero(assignment == UNSERVED), open_sites(instance, assignment)
    if not (len(rows) and len(sites)):
        reasons[rows] = "no centre is open"
        return reasons
    nearest, distance = _nearest_centres(instance, assignment, rows, sites)
    cost, demand = instance.weighted(rows, distance), instance.demand[rows]
    has_room = (demand + loads(instance, assignment)[nearest] <= instance.most_load[nearest]).all(
        axis=1
    )
    price = instance.unserved_cost * demand.sum(axis=1)
    causes = {
        "out of reach": np.isinf(cost),
        "no demand": ~demand.any(axis=1),
        "costs more to serve": (cost >= price) & (not instance.allow_unserved),
        "no room": ~has_room,
    }
    reasons[rows] = np.select(list(causes.values()), list(causes), "not placed").tolist()
    return reasons


def _nearest_centres(
    instance: Instance, assignment: Ints, rows: Ints, sites: Ints
) -> tuple[Ints, Floats]:
    source = instance.distances
    if not isinstance(source, PointDistances):
        nearest, distance = source.nearest_sites(sites, 1)
        return nearest[rows, 0], distance[rows, 0]
    places = centroids(instance, assignment) if instance.problem == "cccp" else source.sites
    around = PointDistances(source.clients[rows], places, source.metric, source.radius)
    nearest, distance = around.nearest_sites(sites, 1)
    return nearest[:, 0], distance[:, 0]


def unserved_in_words(instance: Instance, assignment: Ints, details: dict[str, Any]) -> str:
    rows, reasons = np.flatnonzero(assignment < 0), unserved_reasons(instance, assignment)
    if not len(rows):
        return "nobody"
    demand, whole = (
        amounts(instance, d.sum(axis=0)) for d in (instance.demand[rows], instance.demand)
    )
    text = f"{counted(len(rows), 'client')}, with a demand of {demand} out of {whole}"
    if instance.allow_unserved:
        unproven = "the least found"
        if instance.n_types == 1:
            unproven += f"; at least {number(details['unserved_bound'])} must be"
        text += f" ({'proven to be the least' if details['most_served_proven'] else unproven})"
    for reason in dict.fromkeys(reasons[rows]):
        text += f"\n{reason}: {listed(map(instance.client_id, rows[reasons[rows] == reason]))}"
    return text
