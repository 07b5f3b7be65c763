"""The price of leaving today's centre, and the clients that may not leave it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, sum_by
from mccp.problem.core import Core
from mccp.problem.rules.base import MOST_REPORTED, Rule, Usage, Violation
from mccp.problem.wording import listed, number


class MoveCosts(Rule):
    name = "move costs"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return instance.move_cost > 0

    def in_words(self, instance: Core) -> str:
        return f"Moving a client from today's centre costs {number(instance.move_cost)}."

    def costs(self, instance: Core, usage: Usage) -> dict[str, float]:
        return {"moves": instance.move_cost * int(instance.today.moved(usage.assignment).sum())}

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return instance.current, instance.move_cost


class Pinned(Rule):
    """A site with a pinned client must open, so it counts among the instance's `required`."""

    name = "pinned"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return bool(instance.pinned.any())

    def in_words(self, instance: Core) -> str:
        names = listed(map(instance.client_id, np.flatnonzero(instance.pinned)))
        return f"These keep today's centre: {names}."

    def loosening(self, instance: Core) -> str:
        return "fewer pinned clients"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        if not len(
            gone := np.flatnonzero(instance.pinned & (usage.assignment != instance.current))
        ):
            return None
        sentences = [
            f"client {instance.client_id(i)} is pinned to {instance.site_id(instance.current[i])}, "
            "but has left it"
            for i in gone[:MOST_REPORTED]
        ]
        return Violation(self.name, sentences, len(gone), gone)

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return instance.current, instance.pinned

    def usable_arcs(self, instance: Core, client: Array, site: Array, distance: Floats) -> Flags:
        return np.isfinite(instance.today.moving_costs(client, site))

    def shortages(self, instance: Core) -> Iterator[str]:
        clients = np.flatnonzero(instance.pinned)
        centres = instance.current[clients]
        if (count := len(np.unique(centres))) > instance.p:
            yield f"clients are pinned to {count} centres, but p is {instance.p}. Raise p."
        load = sum_by(centres, instance.demand[clients], instance.n_sites)
        for j, k in np.argwhere(load > instance.loads.most):
            yield (
                f"the clients pinned to {instance.site_id(j)} need {load[j, k]:.10g}"
                f"{instance.of_type(k)}, but it holds {instance.capacity[j, k]:.10g}. Unpin some."
            )
        if not instance.centres.are_free:
            for i in clients[np.isinf(instance.costs(clients, centres))]:
                yield (
                    f"client {instance.client_id(i)} is pinned to "
                    f"{instance.site_id(instance.current[i])}, which is out of its reach. Unpin it."
                )
