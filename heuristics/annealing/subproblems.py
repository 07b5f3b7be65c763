"""Deal a search's clusters, clients and sites out to subproblems."""

import numpy as np

from mccp.heuristics.annealing.building import allowance_unit, layout_of
from mccp.heuristics.annealing.state import Search
from mccp.heuristics.layouts.layout import split_into_subproblems, with_nearest
from mccp.problem.arrays import Ints, group_by
from mccp.problem.instance import Instance
from mccp.problem.rules.unserved import SUM_ROUNDING


def draw_subproblems(
    s: Search, instance: Instance, count: int, rng: np.random.Generator
) -> list[tuple[Ints, Ints]]:
    """The clusters and the clients of each. A dummy is the last of its subproblem's clusters."""
    dummies = count * instance.may_leave_out
    of_cluster = np.append(np.arange(s.first_dummy) % count, np.arange(dummies))
    s.client["subproblem"] = s.site["subproblem"] = 0
    if count > 1:
        layout = with_nearest(instance, layout_of(s, s.cluster["site"], s.client["cluster"]))
        of_open = split_into_subproblems(instance, layout, count, rng)
        of_cluster[np.flatnonzero(s.cluster["site"] < s.first_spare_site)] = of_open
        s.client["subproblem"] = of_open[layout.labels]
        nearest = s.near_clients["index"][:, 0] if instance.centres.are_sites else slice(None)
        s.site["subproblem"][: s.first_spare_site] = s.client["subproblem"][nearest]
        s.site["subproblem"][layout.sites] = of_open
    if dummies:
        _fill_dummies(s, instance, count)
    is_leader = instance.must_link.leader == np.arange(instance.n_clients)
    clients = group_by(np.where(is_leader, s.client["subproblem"], count), count + 1)[:-1]
    return list(zip(group_by(of_cluster, count), clients, strict=True))


def _fill_dummies(s: Search, instance: Instance, count: int) -> None:
    """Each gets its subproblem's unserved clients, and a share of what may be left out."""
    left_out = s.client["cluster"][instance.must_link.leader] >= s.first_dummy
    subproblem = s.client["subproblem"][left_out]
    s.client["cluster"][left_out] = s.first_dummy + subproblem
    held = np.bincount(subproblem, instance.demand[left_out].sum(axis=1), count)
    most = instance.unserved.most * (1 - SUM_ROUNDING / 2)
    spare = most - held.sum()
    allowance = held + spare / count if spare >= 0 else held * most / held.sum()
    s.cluster["allowance"][s.first_dummy :][:count] = allowance / allowance_unit(instance) + 1e-12
