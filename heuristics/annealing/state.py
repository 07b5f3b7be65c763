"""The arrays of one search.

Several threads can work on one solution, each inside its own subproblem: a set of clusters with
their clients and some of the closed sites. They share `client`, `cluster`, `site`, `load`,
`centre` and `gradient`, and never write, or act on what they read, outside their subproblem.

A spare cluster is one that is not open. It stands at a spare site of its own, which has no limits
and no cost, until a step opens it; that happens only where the cheapest number of centres opens.
Clients that are left out belong to the subproblem's dummy, a spare cluster that never opens.
"""

from typing import NamedTuple

import numpy as np

from mccp.heuristics.annealing.links import Links
from mccp.problem.arrays import Array, Floats
from mccp.problem.metric import Metric
from mccp.problem.site_rules import SiteRules
from mccp.runtime.compiled import record_type

NOBODY = -1
UNTOUCHED = -2
MOST_NEARBY = 8
SMALL_DUMMY = 64  # up to so many members, a dummy is searched for exchanges like any cluster
# A cluster's `stale`: what has changed since the local search last looked at it.
FRESH, MEMBERS_CHANGED, CENTRE_MOVED = range(3)


def _record(floats: str, integers: str) -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i4") for name in integers.split()]
    return record_type(fields, align=True)


# `origin` and `old_*` are the journal: the values from before the current step.
# `kept` is the value in the best solution so far; `unsaved` says that it is out of date.
# A client pays `move_price` anywhere but at `home`: a site, or for CCCP a cluster.
CLIENT = _record(
    "cost move_price left_out",
    "cluster next previous subproblem origin queued kept unsaved type home",
)
# Its `size` counts a group as one, and `clients` counts each member.
CLUSTER = _record(
    "cost excess old_cost old_excess label mass allowance",  # the demand that a dummy may hold
    "site first size origin stale kept unsaved entering visit closed clients rivalries",
)
SITE = _record("opening", "cluster subproblem required forbidden may_stay_empty")
LIMITS = _record("most least urgency", "")
NEIGHBOUR = record_type([("index", "i4"), ("cost", "f4")])
# Steps start at the first `focus` of the subproblem's clients.
TOTALS = _record(
    "cost best price epsilon spent old_spent budget_weight",
    "subproblem subproblem_clients subproblem_clusters faults overloads head waiting moved touched "
    "unsaved_clients unsaved_clusters visit steps feasible_steps dummy focus clashes old_clashes "
    "affordable_steps is_urging roomy",
)


class Search(NamedTuple):
    # Where centres stand; one of the three is true.
    has_medians: bool
    has_free_centres: bool
    has_sites: bool
    has_geometric_medians: bool  # the free centres are no means
    scanning: bool  # the lists are too short for these clusters, so all of them are looked at
    has_minimum: bool
    is_fleet: bool
    one_type_each: bool  # no client has demand of two types, and none has rivals
    has_move_prices: bool
    p_by_cost: bool
    has_groups: bool
    has_rivals: bool
    first_spare_site: int  # cluster c's spare site is this plus c
    first_dummy: int  # this cluster and those after it
    type_size: Floats  # a unit of each type's scaled demand, in the unit of an allowance
    metric: Metric
    links: Links
    site_rules: SiteRules
    demand: Floats  # scaled so that a typical client's is about 1
    limits: Array  # LIMITS on the load, sites x types; for CCCP, clusters x types
    near_sites: Array  # per client, nearest first
    near_clients: Array  # per site, nearest first
    halt: Array  # set from outside when time is up

    urgency: Floats  # per client: a factor on the cost of a forbidden pair
    client: Array
    cluster: Array
    site: Array  # for CCCP, a cluster's site is a point near its centroid, by which it is found
    load: Floats
    centre: Floats
    gradient: Floats  # CCCP: the gradient of a cluster's cost in its centre

    totals: Array  # one record: this thread's totals and counters
    stream: Array
    client_lists: Array  # rows as named below
    cluster_lists: Array
    scratch: Floats


SUBPROBLEM, JOURNAL, UNSAVED, QUEUE, REMOVED, MEMBERS = range(6)
NEARBY, FRONTIER = QUEUE, REMOVED  # the same rows of `cluster_lists`
