"""The clients and centres at which a plan breaks its rules, or that stand in the way of any."""

import numpy as np

from mccp.problem.arrays import Flags
from mccp.problem.instance import Instance
from mccp.report.case import Case


def hopeless_clients(instance: Instance) -> Flags:
    """No site holds them, or none is in reach."""
    sites = instance.usable_sites
    if instance.may_leave_out or not len(sites):
        return np.zeros(instance.n_clients, bool)
    found = (instance.demand > instance.loads.most[sites].max(axis=0)).any(axis=1)
    if instance.centres.are_sites:
        distance = instance.distances.nearest_sites(sites, 1)[1][:, 0]
        found |= ~np.isfinite(distance) | (distance > instance.reach)
    return np.asarray(found)


def troubled_clients(case: Case) -> Flags:
    found = np.zeros(case.instance.n_clients, bool)
    for violation in case.solution.broken if case.violations else ():
        found[violation.clients] = True
    return found


def troubled_centres(case: Case) -> Flags:
    """Mark those of the open centres at which a rule is broken."""
    found = np.zeros(case.instance.n_sites, bool)
    for violation in case.solution.broken if case.violations else ():
        found[violation.sites] = True
    return found[case.sites]
