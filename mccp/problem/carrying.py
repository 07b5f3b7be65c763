"""Carry a plan from one instance to another, by the ids of the clients and the centres."""

import numpy as np

from mccp.problem.arrays import Ints
from mccp.problem.instance import Instance
from mccp.problem.quantities import Flows
from mccp.problem.renumbering import todays_numbers
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.transformations import with_cluster_names, with_todays_plan

NO_SUCH_CENTRE = -2


def client_rows(source: Instance, target: Instance) -> Ints:
    """For each client of `target`, its row in `source`, or -1."""
    if (source.names.clients, source.n_clients) == (target.names.clients, target.n_clients):
        return np.arange(target.n_clients)
    rows = {source.client_id(i): i for i in range(source.n_clients)}
    return np.array([rows.get(target.client_id(i), -1) for i in range(target.n_clients)])


def site_rows(source: Instance, sites: Ints, target: Instance) -> Ints:
    """The rows that these sites of `source` have in `target`, or `NO_SUCH_CENTRE`."""
    if source is target:
        return np.array(sites, np.int64)
    rows = {target.site_id(j): j for j in range(target.n_sites)}
    return np.array([rows.get(source.site_id(j), NO_SUCH_CENTRE) for j in sites], np.int64)


def carried(source: Instance, assignment: Ints, target: Instance) -> Ints:
    """For each client of `target`, the centre that it has in this plan; -1 if none."""
    used, place = np.unique(assignment, return_inverse=True)
    centres = np.append(used[used < 0], site_rows(source, used[used >= 0], target))
    return np.asarray(np.append(centres[place], -1)[client_rows(source, target)])


def carried_flows(source: Instance, flows: Flows, target: Instance) -> Flows | None:
    """The same shares in `target`; None if it lacks one of their centres."""
    rows, client = client_rows(source, target), np.full(source.n_clients, -1)
    client[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
    used, place = np.unique(flows.site, return_inverse=True)
    moved = Flows(client[flows.client], site_rows(source, used, target)[place], flows.share)
    moved = Flows._make(part[moved.client >= 0] for part in moved)
    return None if (moved.site < 0).any() else moved


def named_alike(instance: Instance, plan: Ints, other: Instance, other_plan: Ints) -> Instance:
    """CCCP numbers its clusters anyhow. Name each like the other plan's that it overlaps most."""
    are_free = instance.centres.as_listed.are_free and other.centres.as_listed.are_free
    if not are_free or instance.today.is_given or is_fleet(instance):
        return instance
    earlier = np.append(other_plan, -1)[client_rows(other, instance)]
    rows = todays_numbers(with_todays_plan(instance, earlier), plan, int(plan.max()) + 1)
    return with_cluster_names(instance, tuple(map(other.site_id, rows)), further="spare ")
