"""Algorithms 2 to 4 of the MCCP paper. Algorithm 5, HSRVF, is SR followed by VF."""

import math

import numpy as np

from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance


def size_reduction(instance: Instance, arcs: Arcs, start: Ints | None, alpha: float) -> Arcs:
    """Keep the arcs no longer than `alpha` times the longest, and those of the start."""
    return arcs.keep((arcs.distance <= alpha * arcs.longest) | arcs.used_by(start))


def randomised_size_reduction(
    instance: Instance,
    arcs: Arcs,
    start: Ints | None,
    alpha: float,
    seed: int,
    capped: bool = False,
) -> Arcs:
    """As `size_reduction`, but a longer arc stays with a chance that falls with its length.

    `capped` follows the authors' program, which goes through the clients in order and takes no
    more long arcs once they are over alpha / 2 of all arcs.
    """
    limit = arcs.longest * (alpha + (1 - alpha) * np.random.default_rng(seed).random(len(arcs)))
    kept = arcs.distance <= limit
    if capped:
        long = np.flatnonzero(kept & (arcs.distance > alpha * arcs.longest))
        most = math.floor(round(alpha / 2 * instance.n_clients * instance.n_sites, 9)) + 1
        kept[long[np.lexsort((arcs.site[long], arcs.client[long]))][most:]] = False
    return arcs.keep(kept | arcs.used_by(start))


def variable_fixing(instance: Instance, arcs: Arcs, start: Ints | None, gamma: float) -> Arcs:
    """Fix the shortest of the start's arcs, for the share `gamma` of the clients."""
    used = np.flatnonzero(arcs.used_by(start))
    count = math.ceil(round(gamma * instance.n_clients, 9))  # 0.1 * 30 is 3, not just above
    shortest = np.zeros(len(arcs), dtype=bool)
    shortest[used[np.argsort(arcs.distance[used], kind="stable")[:count]]] = True
    return arcs.fix(shortest)
