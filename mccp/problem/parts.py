"""A part of an instance, or all of it in another order."""

import numpy as np

from mccp.problem.arrays import Ints, frozen
from mccp.problem.distances import Distances, MatrixDistances, PointDistances
from mccp.problem.instance import Instance, altered, without_links

_PER_CLIENT = "demand", "weight", "current", "pinned", "move_price"
_PER_SITE = (
    "capacity", "most_load", "min_load", "least_load", "forbidden", "required", "may_stay_empty",
    "opening_cost", "price", "location",
)  # fmt: skip


def part_of(instance: Instance, clients: Ints, sites: Ints, p: int) -> Instance:
    """Some clients and sites, for a bound: without contiguity, links and spacing."""
    source = instance.distances
    distances: Distances = (
        PointDistances(source.clients[clients], source.sites[sites], source.metric, source.radius)
        if isinstance(source, PointDistances)
        else MatrixDistances(source.between(clients[:, None], sites[None]))
    )
    # The limits of CCCP are those of its clusters, which keep their numbers.
    limited = np.arange(len(sites)) if instance.problem == "cccp" else sites
    rows = dict.fromkeys(_PER_CLIENT, clients) | dict.fromkeys(_PER_SITE, limited)
    arrays = {name: getattr(instance, name)[chosen] for name, chosen in rows.items()}
    if isinstance(instance.unserved_surcharge, np.ndarray):
        arrays["unserved_surcharge"] = instance.unserved_surcharge[clients]
    if instance.has_current and instance.problem != "cccp":
        row = np.full(instance.n_sites + 1, -1)  # the last is for a client without a centre
        row[sites] = np.arange(len(sites))
        arrays["current"] = row[arrays["current"]]
    part = altered(
        instance,
        distances=distances,
        n_clients=len(clients),
        n_sites=len(sites),
        p=p,
        contiguous=False,
        balance=None,
        own_limits=None,
        min_spacing=None,
        usable_sites=frozen(np.flatnonzero(~arrays["forbidden"]), np.int64),
        **{name: frozen(array, array.dtype) for name, array in arrays.items()},
    )
    return without_links(part)
