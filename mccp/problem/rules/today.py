"""Today's plan: a price for each client whose centre changes, and clients whose centre may not.

For CCCP a client's centre is its cluster's number, so clusters are no longer interchangeable.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats, Ints, frozen, sum_by
from mccp.problem.errors import InputError
from mccp.problem.rules.base import MOST_REPORTED, Rule, Usage
from mccp.problem.rules.fleet import has_unlike_clusters
from mccp.problem.wording import listed, number, of_type

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


def moving_costs(instance: Instance, clients: Array, centres: Array) -> Floats:
    """What the clients pay for going to these centres; infinite where one is pinned elsewhere."""
    return np.where(instance.current[clients] == centres, 0.0, instance.move_price[clients])


def moved_clients(instance: Instance, assignment: Ints) -> Flags:
    return np.asarray((instance.current >= 0) & (assignment != instance.current))


class MoveCosts(Rule):
    name = "move costs"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        for option in ("move_cost", "pinned"):
            if given[option] is not None and given["current"] is None:
                raise InputError(
                    f"{option} needs today's plan: give current, or --column current=NAME."
                )
        current, pinned = _current(instance, given), _pinned(instance, given["pinned"])
        if (loose := np.flatnonzero(pinned & (current < 0))).size:
            names = listed(map(instance.client_id, loose))
            raise InputError(f"client {names} is pinned, but has no current centre.")
        cost = given["move_cost"] or 0.0
        price = np.where(pinned, np.inf, cost * (current >= 0))
        return {
            "current": current,
            "has_current": given["current"] is not None,
            "pinned": pinned,
            "move_cost": cost,
            "move_price": frozen(price),
            "has_move_prices": bool(price.any()),
        }

    def applies(self, instance: Instance) -> bool:
        return instance.move_cost > 0

    def in_words(self, instance: Instance) -> str:
        return f"Moving a client from today's centre costs {number(instance.move_cost)}."

    def costs(self, instance: Instance, usage: Usage) -> dict[str, float]:
        return {"moves": instance.move_cost * int(moved_clients(instance, usage.assignment).sum())}

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return instance.current, instance.move_cost


class Pinned(Rule):
    """A site with a pinned client must open, so it counts among the instance's `required`."""

    name = "pinned"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        required = instance.required.copy()
        if instance.problem != "cccp":
            required[instance.current[instance.pinned]] = True
        if (clash := np.flatnonzero(required & instance.forbidden)).size:
            name = instance.site_id(clash[0])
            raise InputError(f"site {name} is forbidden, but a client is pinned to it.")
        return {"required": frozen(required, bool)}

    def applies(self, instance: Instance) -> bool:
        return bool(instance.pinned.any())

    def in_words(self, instance: Instance) -> str:
        names = listed(map(instance.client_id, np.flatnonzero(instance.pinned)))
        return f"These keep today's centre: {names}."

    def loosening(self, instance: Instance) -> str:
        return "fewer pinned clients"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        gone = instance.pinned & (usage.assignment != instance.current)
        for i in np.flatnonzero(gone)[:MOST_REPORTED]:
            centre = instance.site_id(instance.current[i])
            yield f"client {instance.client_id(i)} is pinned to {centre}, but has left it"

    def breach(self, instance: Instance, usage: Usage) -> float:
        return float((instance.pinned & (usage.assignment != instance.current)).sum())

    def numbers(self, instance: Instance) -> tuple[Any, ...]:
        return instance.current, instance.pinned

    def usable_arcs(
        self, instance: Instance, client: Array, site: Array, distance: Floats
    ) -> Flags:
        return np.isfinite(moving_costs(instance, client, site))

    def shortages(self, instance: Instance) -> Iterator[str]:
        clients = np.flatnonzero(instance.pinned)
        centres = instance.current[clients]
        if (count := len(np.unique(centres))) > instance.p:
            yield f"clients are pinned to {count} centres, but p is {instance.p}. Raise p."
        load = sum_by(centres, instance.demand[clients], instance.n_sites)
        for j, k in np.argwhere(load > instance.most_load):
            yield (
                f"the clients pinned to {instance.site_id(j)} need {load[j, k]:.10g}"
                f"{of_type(instance, k)}, but it holds {instance.capacity[j, k]:.10g}. Unpin some."
            )
        if instance.problem != "cccp":
            for i in clients[np.isinf(instance.costs(clients, centres))]:
                yield (
                    f"client {instance.client_id(i)} is pinned to "
                    f"{instance.site_id(instance.current[i])}, which is out of its reach. Unpin it."
                )


def _current(instance: Instance, given: Mapping[str, Any]) -> Ints:
    n, m = instance.n_clients, instance.n_sites
    if given["current"] is None:
        return frozen(np.full(n, -1), np.int64)
    rows = np.array(given["current"])
    if rows.shape != (n,) or rows.dtype.kind not in "iuf":
        raise InputError(f"current needs a site's row for each of the {n} clients, or -1 for none.")
    if instance.problem == "cccp" and has_unlike_clusters(instance, given["p"] or m):
        m = min(m, given["p"] or m)
    if (outside := np.flatnonzero(~np.isin(rows, np.arange(-1, m)))).size:
        i = outside[0]
        raise InputError(
            f"client {instance.client_id(i)} has the current centre {rows[i]}, but the centres "
            f"are numbered from 0 to {m - 1}."
        )
    return frozen(rows, np.int64)


def _pinned(instance: Instance, values: Any) -> Flags:
    flags = np.zeros(instance.n_clients, bool) if values is None else np.array(values)
    numeric = flags.dtype.kind in "biuf"
    if flags.shape != (instance.n_clients,) or not (numeric and np.isin(flags, (0, 1)).all()):
        raise InputError(f"pinned needs True or False for each of {instance.n_clients} clients.")
    return frozen(flags, bool)
