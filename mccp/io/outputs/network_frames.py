"""A network's plan as data frames: the outbound flows, the inbound flows and the plants."""

import numpy as np
import pandas as pd

from mccp.io.outputs.frames import axis_columns, by_type, distance_name, without_noise
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows, Inbound


def listed_flows(assignment: Ints, flows: Flows | None) -> Flows:
    """Return the rows of `flows_frame`, by client."""
    flows = flows or Flows.whole(assignment)
    return Flows._make(part[np.lexsort((-flows.share, flows.client))] for part in flows)


def flows_frame(instance: Instance, assignment: Ints, flows: Flows | None) -> pd.DataFrame:
    """An open centre that serves nobody has a row with a share of 0."""
    client, site, share = listed_flows(assignment, flows)
    distance = instance.distances.between(client, site)
    columns = {
        "client": pd.Series(map(instance.client_id, client.tolist()), dtype=object),
        "centre": pd.Series(map(instance.site_id, site.tolist()), dtype=object),
        "share": share,
        **by_type(instance, "amount", instance.demand[client] * share[:, None]),
        distance_name(instance): distance,
        "outbound": np.where(share > 0, distance, 0) * share * instance.weight[client],
    }
    if instance.sites.has_unit_costs:
        columns["handling"] = share * instance.handling_costs(client, site)
    return pd.DataFrame(columns)


def inbound_frame(instance: Instance, inbound: Inbound) -> pd.DataFrame:
    plant, site, kind, amount = inbound.used()
    columns = {
        "plant": pd.Series(map(instance.plants.id, plant.tolist()), dtype=object),
        "centre": pd.Series(map(instance.site_id, site.tolist()), dtype=object),
        **({"type": np.array(instance.type_names, object)[kind]} if instance.n_types > 1 else {}),
        "amount": without_noise(amount),
        "inbound": amount * instance.plants.lane_cost[plant, site],
    }
    return pd.DataFrame(columns)


def plants_frame(instance: Instance, inbound: Inbound) -> pd.DataFrame:
    """A row for each plant, open or not."""
    plants = instance.plants
    sent, is_open = plants.sent(inbound), np.isin(np.arange(len(plants)), inbound.plant)
    supply = np.where(np.isfinite(plants.supply), plants.supply, np.nan)
    columns = {
        "plant": list(map(plants.id, range(len(plants)))),
        **axis_columns(instance, plants.points),
        "open": is_open,
        **by_type(instance, "sent", sent),
        **by_type(instance, "supply", supply),
        **by_type(instance, "use_percent", 100 * sent / np.where(supply == 0, np.nan, supply)),
    }
    if plants.unit_cost.any():
        columns["production"] = plants.unit_cost * sent.sum(axis=1)
    if plants.opening_cost.any():
        columns["rent"] = plants.opening_cost * is_open
    return pd.DataFrame(columns)
