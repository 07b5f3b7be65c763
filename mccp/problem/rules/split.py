"""A client's demand may be shared among centres. Each share is the same part of every type."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.parts.goals import LONGEST, MOST_CENTRES
from mccp.problem.parts.placement import Placement
from mccp.problem.quantities import SHARE_TOLERANCE
from mccp.problem.rules.base import MOST_REPORTED, Rule, Usage, Violation
from mccp.problem.rules.contiguity import wants_contiguity
from mccp.problem.rules.loads import needed_capacity, usable_capacity
from mccp.problem.rules.rows import Rows, Variables
from mccp.problem.wording import percent

_NEEDS_WHOLE_CLIENTS = {
    "together": "a split client has no one centre to share",
    "apart": "a split client has no one centre to keep to itself",
    "links": "a split client has no one centre to share",
    "move_cost": "a split client neither stays nor moves",
}


class Split(Rule):
    """It loosens the problem, so a search for whole clients can neither solve it nor bound it."""

    name = "split"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return instance.split

    def in_words(self, instance: Core) -> str:
        return "A client's demand may be shared among centres."

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return (1,)

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        flows = usage.shares
        served = flows.served(instance.n_clients)
        is_wrong = served > 1
        if not instance.may_leave_out:
            is_wrong |= (served > 0) & (served < 1)
        at_home = flows.site == instance.current[flows.client]
        stays = np.bincount(flows.client, flows.share * at_home, instance.n_clients)
        has_left = instance.pinned & (stays > 0) & (stays < 1 - SHARE_TOLERANCE)
        sentences = [
            f"the shares of client {instance.client_id(i)} add up to {served[i]:.10g}, and not to 1"
            for i in np.flatnonzero(is_wrong)[:MOST_REPORTED]
        ]
        sentences += [
            f"client {instance.client_id(i)} is pinned, but only {percent(stays[i])} of it stays"
            for i in np.flatnonzero(has_left)[:MOST_REPORTED]
        ]
        clients = np.flatnonzero(is_wrong | has_left)
        return Violation(self.name, sentences, len(clients), clients) if sentences else None

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        """The other rows imply these, but a solver derives strong cuts only from them."""
        from scipy import sparse

        room, needed = np.zeros_like(instance.capacity), needed_capacity(instance)
        room[model.sites] = usable_capacity(instance)[model.sites]
        rows = Rows("enough_capacity", None, sparse.csr_array(room.T), needed, needed + np.inf)
        yield rows.only((room[model.sites] < needed).any(axis=0) & (needed > 0))


def ensure_network_suits(given: Any, centres: Placement) -> None:
    """Refuse what has no meaning with shares, plants, unit costs or service levels."""
    has_plants = given.plants is not None or given.inbound is not None
    asked = {
        "split": given.split, "service": bool(given.service), "plants": has_plants,
        "unit_cost": given.unit_cost is not None,
    }  # fmt: skip
    for name in filter(asked.__getitem__, asked):
        if centres.are_free:
            raise InputError(
                f"{name} needs sites, and {centres.problem} has none; use cpmp or mccp."
            )
        if given.goal == LONGEST or (given.goal == MOST_CENTRES and name != "unit_cost"):
            remedy = "max_distance" if given.goal == LONGEST else "p"
            raise InputError(
                f"the goal {given.goal} cannot go with {name}; give {mention(remedy)} in its place."
            )
    if not given.split:
        return
    refused = {k: why for k, why in _NEEDS_WHOLE_CLIENTS.items() if getattr(given, k) is not None}
    if wants_contiguity(given.contiguous, given.adjacency):
        refused["contiguous"] = "a split client lies in several zones"
    for name, why in refused.items():
        raise InputError(f"split cannot go with {name}, as {why}. Leave one of them out.")
