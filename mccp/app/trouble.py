"""The clients and centres at which a plan breaks its rules, or that stand in the way of any."""

import numpy as np

from mccp.io.outputs.case import Case
from mccp.problem.arrays import Flags
from mccp.problem.instance import Instance
from mccp.problem.rules.contiguity import strays
from mccp.problem.rules.links import crowded, split_off
from mccp.problem.rules.today import moved_clients
from mccp.problem.site_rules import clashing, has_clashes

_MOST_PAIRED_CENTRES = 1000


def hopeless_clients(instance: Instance) -> Flags:
    """No site holds them, or none is in reach."""
    sites = instance.usable_sites
    if instance.may_leave_out or not len(sites):
        return np.zeros(instance.n_clients, bool)
    found = (instance.demand > instance.most_load[sites].max(axis=0)).any(axis=1)
    if instance.problem == "mccp":
        way = instance.distances.nearest_sites(sites, 1)[1][:, 0]
        found |= ~np.isfinite(way) | (way > instance.reach)
    return np.asarray(found)


def troubled_clients(case: Case) -> Flags:
    instance, plan, distance = case.instance, case.assignment, case.solution.distance
    if not case.violations:
        return np.zeros(instance.n_clients, bool)
    found = (distance > instance.reach) | np.isinf(distance)
    found |= instance.pinned & moved_clients(instance, plan)
    found |= (plan < 0) & (not instance.may_leave_out)
    found[split_off(instance, plan)] = True
    for rivals in crowded(instance, plan) if instance.apart_sets is not None else ():
        found[rivals] = True
    if instance.contiguous:
        found |= strays(instance, plan)[0]
    return np.asarray(found)


def troubled_centres(case: Case) -> Flags:
    instance, sites = case.instance, case.sites
    found = (case.is_overloaded | case.is_short).any(axis=1) | instance.forbidden[sites]
    if case.violations and has_clashes(instance) and len(sites) <= _MOST_PAIRED_CENTRES:
        first, second = np.triu_indices(len(sites), 1)
        clash = clashing(instance, sites[first], sites[second])
        found[first[clash]] = found[second[clash]] = True
    return np.asarray(found)
