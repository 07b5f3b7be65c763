"""Sites that stay where they are, beside free centres. They are the first clusters.

The other clusters are new. Each has a client's place as its site, so that the same arguments also
state a choice among candidates.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mccp.problem.arrays import checked
from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.parts.clients import distinct_names
from mccp.problem.rules.base import Rule
from mccp.problem.rules.contiguity import wants_contiguity


class ExistingSites(Rule):
    name = "existing sites"

    def applies(self, instance: Core) -> bool:
        return bool(instance.centres.existing)

    def in_words(self, instance: Core) -> str:
        return "The existing sites stay where they are, and the new centres may stand anywhere."


def word_for_new(names: tuple[str, ...]) -> str:
    """Return what stands before a new centre's number. None of these names starts with it."""
    word = "new "
    while any(name.startswith(word) for name in names):
        word += "new "
    return word


def with_a_site_at_each_client(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that change when these follow the existing sites."""
    _ensure_rules_suit(given)
    sites, points = (checked(given[name], name, signed=True) for name in ("site_points", "points"))
    if sites.ndim != 2 or sites.shape[1:] != points.shape[1:] or not len(sites):
        raise InputError("points and site_points need a row each, of the same number of axes.")
    count, n = len(sites), len(points)
    names = distinct_names(given["site_ids"], count, "site_ids")
    names = names or tuple(str(row + 1) for row in range(count))
    word, types = word_for_new(names), np.shape(given["demand"])[1:]
    changes = {
        "site_points": np.vstack([sites, points]),
        "site_ids": [*names, *(f"{word}{row + 1}" for row in range(n))],
        "required": _staying(given, names),
    }
    for name in "capacity", "min_load", "opening_cost":
        is_by_type = name != "opening_cost" and types not in ((), (1,))
        changes[name] = _for_each_site(given[name], name, is_by_type, count, n)
    return changes


def _ensure_rules_suit(given: Mapping[str, Any]) -> None:
    refused = {
        "distances": given["distances"] is not None or given["points"] is None,
        "contiguous": wants_contiguity(given["contiguous"], given["adjacency"]),
        "location": given["location"] is not None,
        "price": np.ndim(given["price"]) > 0,
        "all_sites": given["all_sites"],
    }
    for name in filter(refused.__getitem__, refused):
        raise InputError(f"weber with existing sites cannot go with {mention(name)}; use mccp.")


def _staying(given: Mapping[str, Any], names: tuple[str, ...]) -> list[int]:
    required, forbidden = set(given["required"]), set(given["forbidden"])
    if outside := (required | forbidden) - set(range(len(names))):
        raise InputError(f"there is no site in row {outside.pop()!r}, of 0 to {len(names) - 1}.")
    staying = [row for row in range(len(names)) if row not in forbidden or row in required]
    if required and (others := set(staying) - required):
        raise InputError(
            f"weber keeps every site open, but site {names[min(others)]} is not required as others "
            f"are. Leave it out, forbid it, or use mccp to choose among sites."
        )
    return staying


def _for_each_site(given: Any, name: str, is_by_type: bool, count: int, n: int) -> Any:
    """Repeat the last value, which is that of every new centre."""
    if np.ndim(given) < 1 + is_by_type or (is_by_type and len(given) == 1):
        return given
    values = checked(given, name, gaps=name == "capacity")
    if len(values) not in (count + 1, count + n) or (values[count:] != values[-1]).any():
        raise InputError(
            f"{name} takes one value for all, or one for each of the {count} existing sites and "
            "then one for the new centres."
        )
    return values[np.arange(count + n).clip(max=count)]
