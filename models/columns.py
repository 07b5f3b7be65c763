"""Which columns of a program stand for what, and the plan that their values give."""

from typing import NamedTuple

import numpy as np

from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import SHARE_TOLERANCE, Flows, Quantities
from mccp.problem.rules.rows import SHARE_NOISE, Lanes


class Answer(NamedTuple):
    """A solver's answer where a plan is more than its assignment."""

    assignment: Ints
    quantities: Quantities
    added: Floats  # the values of a variant's own columns


class NetworkColumns(NamedTuple):
    """A column past the program's last is one of the `constants`."""

    sites: Ints
    of_sites: Array
    lanes: Lanes
    of_supply: Array
    supply_unit: Floats | float = 1.0  # the value of such a column at which its lane is full
    constants: Floats = np.empty(0)


class ArcColumns(NamedTuple):
    """The arcs that are variables, and each client's site by a fixed arc, or -1."""

    column: Array
    client: Array
    site: Array
    placed: Ints
    network: NetworkColumns | None = None
    first_added: int | None = None  # where a variant's own columns begin

    def assignment(self, values: Floats) -> Ints:
        chosen, assignment = values[self.column] > 0.5, self.placed.copy()
        assignment[self.client[chosen]] = self.site[chosen]
        return assignment

    def answer(self, instance: Instance, values: Floats) -> Answer:
        """A variant may want a site or a plant open that is idle. Otherwise that only costs."""
        keeps_idle = self.first_added is not None
        added = values[self.first_added :] if keeps_idle else np.empty(0)
        if (network := self.network) is None:
            return Answer(self.assignment(values), Quantities(), added)
        values, flows, inbound = np.append(values, network.constants), None, None
        if len(instance.plants):
            supply = values[network.of_supply] / network.supply_unit
            inbound = network.lanes.inbound(supply, keeps_idle)
        if instance.split:
            centres = network.sites[values[network.of_sites] > 0.5]
            flows = self._flows(instance, values, centres)
            if not (keeps_idle or instance.count.is_given):
                centres = centres[instance.required[centres]]
            flows = with_idle_sites(instance, flows, centres)
        assignment = self.assignment(values) if flows is None else flows.largest(instance.n_clients)
        return Answer(assignment, Quantities(None, flows, inbound), added)

    def _flows(self, instance: Instance, values: Floats, centres: Ints) -> Flows:
        share = values[self.column]
        is_used = (share > SHARE_NOISE) & np.isin(self.site, centres)
        whole = Flows.whole(self.placed)
        client = np.append(whole.client, self.client[is_used])
        site = np.append(whole.site, self.site[is_used])
        share = np.append(whole.share, share[is_used])
        total = np.bincount(client, share)[client]
        share = share / np.where(total > 1 - 10 * SHARE_TOLERANCE, total, 1)
        order = np.lexsort((site, client))
        return Flows(client[order], site[order], share[order])


def with_idle_sites(instance: Instance, flows: Flows, centres: Ints) -> Flows:
    """Give each of these centres that serves nobody a share of 0 in its nearest client."""
    idle = np.setdiff1d(centres[~instance.sites.may_stay_empty[centres]], flows.site)
    if not len(idle):
        return flows
    clients = np.arange(instance.n_clients)[:, None]
    nearest = instance.distances.between(clients, idle[None]).argmin(axis=0)
    return Flows._make(map(np.append, flows, (nearest, idle, np.zeros(len(idle)))))
