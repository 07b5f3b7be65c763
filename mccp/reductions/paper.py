"""Algorithms 2 to 4 of the MCCP paper. Algorithm 5, HSRVF, is SR followed by VF."""

import math

import numpy as np

from mccp.problem.arcs import Arcs, allowed_with, arcs_of, forced_sites
from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.reductions.base import Filter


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
    """As `size_reduction`, but a longer arc stays with a chance that falls with its length."""
    return randomised_filter(instance, start, alpha, seed, capped)(arcs)


def randomised_filter(
    instance: Instance, start: Ints | None, alpha: float, seed: int, capped: bool = False
) -> Filter:
    """`capped` follows the authors' program, which goes through the clients in order and takes no
    more long arcs once they are over alpha / 2 of all arcs.
    """
    rng = np.random.default_rng(seed)
    room = math.floor(round(alpha / 2 * instance.n_clients * instance.n_sites, 9)) + 1

    def reduce(arcs: Arcs) -> Arcs:
        nonlocal room
        kept = arcs.distance <= arcs.longest * (alpha + (1 - alpha) * rng.random(len(arcs)))
        if capped:
            long = np.flatnonzero(kept & (arcs.distance > alpha * arcs.longest))
            kept[long[np.lexsort((arcs.site[long], arcs.client[long]))][room:]] = False
            room = max(0, room - len(long))
        return arcs.keep(kept | arcs.used_by(start))

    return reduce


def variable_fixing(instance: Instance, arcs: Arcs, start: Ints | None, gamma: float) -> Arcs:
    """Fix the shortest of the start's arcs, for the share `gamma` of the clients."""
    used = np.flatnonzero(arcs.used_by(start))
    count = math.ceil(round(gamma * instance.n_clients, 9))  # 0.1 * 30 is 3, not just above
    shortest = np.zeros(len(arcs), dtype=bool)
    shortest[used[np.argsort(arcs.distance[used], kind="stable")[:count]]] = True
    return arcs.fix(shortest)


def fixing_filter(instance: Instance, start: Ints | None, gamma: float) -> Filter:
    """The start alone decides what is fixed, so each block can drop what that rules out."""
    if start is None:
        return lambda arcs: arcs
    served = np.flatnonzero(start >= 0)
    own = variable_fixing(instance, arcs_of(instance, served, start[served]), start, gamma)
    placed, is_open = np.full(instance.n_clients, -1), forced_sites(instance, own)
    placed[own.client[own.fixed]] = own.site[own.fixed]
    return lambda arcs: allowed_with(instance, arcs.fix(arcs.used_by(placed)), is_open)
