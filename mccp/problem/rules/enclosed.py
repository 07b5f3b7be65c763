"""Proofs that no plan is contiguous: too many islands, or a unit that its neighbours hem in."""

from collections.abc import Iterator

import numpy as np

from mccp.problem.arrays import Ints, sum_by
from mccp.problem.core import Core
from mccp.problem.graphs import Graph, neighbours_of, pieces
from mccp.problem.wording import listed

# These proofs come before every solve, so they try only the largest units, and give up early.
_LARGEST_UNITS, _MOST_SETS = 10, 2000


def too_many_islands(instance: Core, adjacency: Graph, site_units: Ints) -> Iterator[str]:
    island = pieces(adjacency, np.zeros(instance.n_clients))
    count, sites = int(island.max()) + 1, instance.usable_sites
    if count == 1 or not len(sites):
        return
    remedy = "Add pairs that join them to the table of neighbours"
    if (bare := np.flatnonzero(~np.isin(island, island[site_units[sites]]))).size:
        names = listed(map(instance.client_id, bare))
        yield f"no chain of neighbours leads from {names} to a site that may open. {remedy}."
    room = instance.loads.most[sites].max(axis=0).clip(1e-300)
    needed = np.ceil(sum_by(island, instance.demand, count) / room * (1 - 1e-12)).max(axis=1)
    if (total := int(needed.clip(1, instance.n_clients).sum())) > instance.p:
        names = listed(
            map(instance.client_id, np.flatnonzero(island != np.bincount(island).argmax()))
        )
        yield (
            f"the clients form {count} islands, which need {total} contiguous zones, but p is "
            f"{instance.p}. Off the mainland lie {names}. {remedy}, or raise p."
        )


def enclosed_units(instance: Core, adjacency: Graph) -> Iterator[str]:
    """A unit is too small to be a zone alone, and no connected set around it has a fitting load."""
    sites = instance.usable_sites
    if not len(sites) or not instance.min_load.any():
        return
    least, most = instance.loads.least[sites].min(axis=0), instance.loads.most[sites].max(axis=0)
    share = (instance.demand / most.clip(1e-300)).max(axis=1)
    for unit in np.argsort(-share, kind="stable")[:_LARGEST_UNITS].tolist():
        if not _may_be_in_a_zone(
            instance, adjacency, unit, least * (1 - 1e-12), most * (1 + 1e-12)
        ):
            k = int((least - instance.demand[unit]).argmax())
            yield (
                f"no connected set of clients that holds {instance.client_id(unit)} has a load"
                f"{instance.of_type(k)} from {least[k]:.8g} to {most[k]:.8g}; its own is "
                f"{instance.demand[unit, k]:.8g}. Widen the limits, or split a unit near it."
            )


def _may_be_in_a_zone(
    instance: Core, adjacency: Graph, unit: int, least: np.ndarray, most: np.ndarray
) -> bool:
    """Depth first over the connected sets: each unit on the edge is taken, or refused for good."""
    waiting: list[tuple[np.ndarray, tuple[int, ...], frozenset[int]]]
    waiting = [(np.zeros(instance.n_types), (unit,), frozenset([unit]))]
    for _ in range(_MOST_SETS):
        if not waiting:
            return False
        load, edge, seen = waiting.pop()
        if not edge or len(seen) > _MOST_SETS // 10:
            if edge:
                return True
            continue
        waiting.append((load, edge[1:], seen))
        if ((load := load + instance.demand[edge[0]]) <= most).all():
            if (load >= least).all():
                return True
            new = [u for u in neighbours_of(adjacency, edge[0]).tolist() if u not in seen]
            waiting.append((load, (*edge[1:], *new), seen.union(new)))
    return True
