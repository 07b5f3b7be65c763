"""A network's flows on a map: a line for each, as wide as what it carries."""

from typing import NamedTuple

import numpy as np

from mccp.io.outputs.handover import Handover
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.quantities import Flows
from mccp.report.drawing.ground import Ground

MOST_LINES = 3000  # more would hide the map
# In points. The two kinds have their own scales, as a lane carries many times what a client takes.
_THINNEST, _WIDEST_OUTBOUND, _WIDEST_INBOUND = 0.3, 4.0, 9.0
_ROOMY_LINES = 150  # with more, the outbound lines get thinner


class FlowLines(NamedTuple):
    """Amounts are summed over the types."""

    starts: Floats
    ends: Floats
    amount: Floats
    zone: Ints
    source: Ints  # the client, or the plant
    widest: float

    def width(self, amount: Floats) -> Floats:
        return np.maximum(_THINNEST, self.widest * amount / (self.amount.max(initial=0) or 1.0))

    @property
    def legend_amounts(self) -> Floats:
        """The largest, and a round one of about a quarter of that."""
        if not (largest := self.amount.max(initial=0)):
            return np.empty(0)
        return np.array([largest, float(f"{largest / 4:.1g}")])


class NetworkScene(NamedTuple):
    outbound: FlowLines
    inbound: FlowLines
    plants: Floats  # empty if their places are not known
    is_open: Flags


def network_scene(plan: Handover, ground: Ground, points: Floats, centres: Floats) -> NetworkScene:
    """`points` and `centres` are on the map already."""
    instance = plan.instance
    flows = (plan.flows or Flows.whole(plan.assignment)).used()
    if len(flows.client) > MOST_LINES:
        flows = Flows._make(part[:0] for part in flows)
    zone, amount = (
        np.searchsorted(plan.sites, flows.site),
        instance.demand[flows.client].sum(axis=1) * flows.share,
    )
    widest = _WIDEST_OUTBOUND * min(1.0, _ROOMY_LINES / max(1, len(zone))) ** 0.4
    outbound = FlowLines(centres[zone], points[flows.client], amount, zone, flows.client, widest)
    if instance.plants.points is None or plan.inbound is None:
        nothing = FlowLines(points[:0], points[:0], amount[:0], zone[:0], zone[:0], 0.0)
        return NetworkScene(outbound, nothing, points[:0], zone[:0] > 0)
    places, lanes = ground.flat(instance.plants.points), plan.inbound.used()
    pairs, place = np.unique(lanes.plant * instance.n_sites + lanes.site, return_inverse=True)
    plant, site = np.divmod(pairs, instance.n_sites)
    zone, amount = np.searchsorted(plan.sites, site), np.bincount(place, lanes.amount).astype(float)
    inbound = FlowLines(places[plant], centres[zone], amount, zone, plant, _WIDEST_INBOUND)
    return NetworkScene(
        outbound, inbound, places, np.isin(np.arange(len(places)), plan.inbound.plant)
    )
