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
    instance: Instance, arcs: Arcs, start: Ints | None, alpha: float, seed: int
) -> Arcs:
    """As `size_reduction`, but a longer arc stays with a chance that falls with its length."""
    limit = arcs.longest * (alpha + (1 - alpha) * np.random.default_rng(seed).random(len(arcs)))
    return arcs.keep((arcs.distance <= limit) | arcs.used_by(start))


def variable_fixing(instance: Instance, arcs: Arcs, start: Ints | None, gamma: float) -> Arcs:
    """Fix the shortest of the start's arcs, for the share `gamma` of the clients."""
    used = np.flatnonzero(arcs.used_by(start))
    count = math.ceil(round(gamma * instance.n_clients, 9))  # 0.1 * 30 is 3, not just above
    shortest = np.zeros(len(arcs), dtype=bool)
    shortest[used[np.argsort(arcs.distance[used], kind="stable")[:count]]] = True
    return arcs.fix(shortest)
