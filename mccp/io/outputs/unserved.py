"""Why each client that a plan leaves out is left out."""

from typing import Any

import numpy as np

from mccp.problem.aims import AIMS
from mccp.problem.arrays import Array, Ints
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import COVERAGE
from mccp.problem.quantities import Flows
from mccp.problem.rules.unserved import unserved_shares
from mccp.problem.solution import centres_near, loads, open_sites
from mccp.problem.wording import amounts, counted, listed, number

_NOTABLE_SHARE = 1e-3  # room for less of a split client counts as none


def unserved_reasons(instance: Instance, assignment: Ints, flows: Flows | None = None) -> Array:
    """A few words per client; None for one that is wholly served. They are about open centres."""
    reasons, sites = np.full(instance.n_clients, None), open_sites(instance, assignment, flows)
    rows = np.flatnonzero(unserved_shares(assignment, flows))
    if not (len(rows) and len(sites)):
        reasons[rows] = "no centre is open"
        return reasons
    near = centres_near(instance, assignment, rows, 1, flows)
    nearest, distance = near[0][:, 0], near[1][:, 0]
    cost, demand = instance.weighted(rows, distance), instance.demand[rows]
    cost = cost + instance.handling_costs(rows, nearest)
    needed = demand * (_NOTABLE_SHARE if instance.split else 1)
    load = loads(instance, assignment, flows)[nearest]
    has_room = (needed + load <= instance.loads.most[nearest]).all(axis=1)
    price = instance.unserved_cost * demand.sum(axis=1)
    causes = {
        "out of reach": np.isinf(cost),
        "no demand": ~demand.any(axis=1),
        "costs more to serve": (cost >= price) & (not instance.allow_unserved),
        "no room": ~has_room,
    }
    if len(instance.plants):
        causes["no supply, or a dear one"] = np.ones(len(rows), bool)
    elif instance.contiguous:
        causes["no zone adjoins"] = np.ones(len(rows), bool)
    elif instance.centres.are_free and instance.max_distance is not None:
        causes["would pull the centre away"] = np.ones(len(rows), bool)
    reasons[rows] = np.select(list(causes.values()), list(causes), "not placed").tolist()
    return reasons


def unserved_in_words(
    instance: Instance, assignment: Ints, details: dict[str, Any], flows: Flows | None = None
) -> str:
    share = unserved_shares(assignment, flows)
    if not len(rows := np.flatnonzero(share)):
        return "nobody"
    demand, whole = (
        amounts(instance.type_names, d.sum(axis=0))
        for d in (instance.demand[rows] * share[rows, None], instance.demand)
    )
    text = f"{counted(len(rows), 'client')}, with a demand of {demand} out of {whole}"
    proof = AIMS[COVERAGE].stored_in(details)
    if instance.allow_unserved and proof is not None and proof.bound is not None:
        unproven = "the least found"
        if instance.n_types == 1 and proof.bound > 0:
            unproven += f"; at least {number(proof.bound)} must be"
        text += f" ({'proven to be the least' if proof.is_proven else unproven})"
    return text + reasons_in_words(instance, assignment, flows)


def reasons_in_words(instance: Instance, assignment: Ints, flows: Flows | None = None) -> str:
    """A new line for each reason, with its first clients."""
    text, reasons = "", unserved_reasons(instance, assignment, flows)
    rows = np.flatnonzero(unserved_shares(assignment, flows))
    for reason in dict.fromkeys(reasons[rows]):
        text += f"\n{reason}: {listed(map(instance.client_id, rows[reasons[rows] == reason]))}"
    return text
