"""The amounts of existing sites beside free centres. An option gives those of the new centres."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from mccp.io.amounts import amounts_of, by_type
from mccp.io.columns import Columns
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.mentions import mention

_AMOUNTS = "capacity", "min_load", "opening_cost"


def amounts_beside_existing(
    clients: Columns, sites: Columns, given: Any, notes: list[str]
) -> dict[str, Any]:
    """Return arguments for `Instance`. `given` has the arguments of `read`."""
    without_options = SimpleNamespace(**vars(given) | dict.fromkeys(_AMOUNTS))
    arguments = amounts_of(clients, sites, without_options, notes)
    for role in _AMOUNTS:
        existing, new = arguments[role], getattr(given, role)
        new = by_type(new, role, arguments["type_names"] or [""])
        if existing is None:
            arguments[role] = new
            continue
        if new is None and (role == "capacity" or (role == "opening_cost" and existing.any())):
            raise TwoReadings(
                f"{sites.table.source}: gives the {role} of the existing sites. Give that of a new "
                f"centre with {mention(role)}.",
                **{role: math.inf if role == "capacity" else 0.0},
            )
        if np.size(new) not in (1, existing[0].size):
            raise InputError(f"{mention(role)} takes one number, which is for every new centre.")
        row = np.broadcast_to(np.ravel(0.0 if new is None else new), existing[:1].shape)
        arguments[role] = np.concatenate([existing, row])
    count = len(sites.table.lines)
    notes.append(
        f"{sites.table.source}: its sites ({count}) stay where they are, and count towards "
        f"{mention('p')}."
    )
    return arguments
