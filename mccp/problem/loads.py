"""Facts about demands and capacities that several algorithms use."""

import numpy as np

from mccp.problem.arrays import Flags, Floats
from mccp.problem.instance import Instance


def has_one_type_each(demand: Floats) -> bool:
    """Whether no client has demand of two types, so that the types' limits are independent."""
    return bool(((demand > 0).sum(axis=1) <= 1).all())


def _is_whole(instance: Instance) -> Flags:
    return np.asarray((instance.demand == np.floor(instance.demand)).all(axis=0))


def usable_capacity(instance: Instance) -> Floats:
    """Sites x types: the most load, rounded down where every demand is whole."""
    return np.where(_is_whole(instance), np.floor(instance.most_load), instance.most_load)


def needed_load(instance: Instance) -> Floats:
    """Sites x types: the least load, rounded up where every demand is whole."""
    return np.where(_is_whole(instance), np.ceil(instance.least_load), instance.least_load)
