"""A few neighbouring clusters of a plan, as the arcs of a model in which all else is fixed."""

import numpy as np

from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.base import NO_ROWS
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.solution import open_sites
from mccp.reductions.around import arcs_around

# A client lists the sites of so many clusters, and a few more; all lists together have a limit.
_LISTED_CLUSTERS, _LISTED_EXTRA, _MOST_LISTED = 4, 8, 4_000_000
_OWN_CENTRES = 3  # a member gets the arcs to about so many of the free centres
_OUTSIDE_CENTRES = 2  # and to so many of the others, which may have room
_NOISE = 0.3  # on a site's gain, so that each visit offers other sites


class Neighbourhoods:
    def __init__(self, instance: Instance, usable: Ints, guide: Instance | None = None) -> None:
        """New centres are looked for among the `usable` sites. A `guide` says what is near."""
        self._modelled, instance = instance, guide or instance
        self._instance, n = instance, instance.n_clients
        wanted = _LISTED_CLUSTERS * len(usable) // instance.p + _LISTED_EXTRA
        count = min(len(usable), wanted, max(_LISTED_EXTRA, _MOST_LISTED // n))
        self._near = instance.distances.nearest_sites(usable, count)[0]
        self._cost = instance.costs(np.arange(n)[:, None], self._near)

    def centres_near(self, plan: Ints, client: int, count: int) -> Ints:
        """The client's own centre, and the next nearest."""
        centres = open_sites(self._instance, plan)
        distance = self._instance.distances.between(np.array(client), centres)
        return centres[np.lexsort((distance, centres != plan[client]))[:count]]

    def members(self, plan: Ints, centres: Ints) -> Flags:
        """The clients of these centres, and the unserved around them."""
        is_near = np.isin(self._near, centres).any(axis=1)
        others = np.setdiff1d(open_sites(self._instance, plan), centres)
        is_remote = ~np.isin(self._near, others).any(axis=1)
        return np.isin(plan, centres) | ((plan < 0) & (is_near | is_remote))

    def sites_near(self, clients: Flags) -> Ints:
        """Return the sites within about a cluster's width of these clients."""
        return np.unique(self._near[clients, : (self._near.shape[1] + 3) // 4])

    def around(
        self, plan: Ints, centres: Ints, new_sites: int, rng: np.random.Generator,
        offered: Ints = NO_ROWS,
    ) -> Arcs:  # fmt: skip
        """These centres may close, and the `offered` sites and some promising ones may open.

        A client of another centre is free only to go to one of those, if that is cheaper.
        """
        instance, is_member, rows = (
            self._instance,
            self.members(plan, centres),
            np.arange(len(plan)),
        )
        now = np.where(plan < 0, left_out_costs(instance), instance.costs(rows, plan.clip(0)))
        is_open = np.isin(np.arange(instance.n_sites), open_sites(instance, plan))
        free = np.append(centres, self._promising(plan, now, is_member, is_open, new_sites, rng))
        free = np.append(free, np.setdiff1d(offered[~is_open[offered]], free))
        client, place = np.nonzero(np.isin(self._near, free) & (self._cost < now[:, None]))
        pairs, members = [(client, self._near[client, place])], np.flatnonzero(is_member)
        outside = np.setdiff1d(np.flatnonzero(is_open), centres)
        own = -(-_OWN_CENTRES * len(free) // max(1, len(centres)))
        for sites, count in (free, own), (outside, _OUTSIDE_CENTRES):
            if count := min(count, len(sites)):
                table = instance.costs(members[:, None], sites[None])
                nearest = sites[np.argpartition(table, count - 1, axis=1)[:, :count]]
                pairs.append((members.repeat(count), nearest.ravel()))
        if len(offered):  # they may be on nobody's list, and then need clients of their own
            pairs.append(self._nearest_clients(offered[~is_open[offered]]))
        client, site = map(np.concatenate, zip(*pairs, strict=True))
        return arcs_around(self._modelled, plan, client, site, ~np.isin(rows, client))

    def _nearest_clients(self, sites: Ints) -> tuple[Ints, Ints]:
        instance = self._instance
        table = instance.costs(np.arange(instance.n_clients)[:, None], sites[None])
        return table.argmin(axis=0), sites

    def _promising(
        self, plan: Ints, now: Floats, is_member: Flags, is_open: Flags, count: int,
        rng: np.random.Generator,
    ) -> Ints:  # fmt: skip
        """Closed sites by what they would save, were each member to pay more than it does now."""
        instance, near, cost = self._instance, self._near, self._cost
        is_other = is_open[near] & (near != plan[:, None])
        farthest = cost.max(axis=1, where=np.isfinite(cost), initial=0)
        second = np.minimum(np.where(is_other, cost, np.inf).min(axis=1), farthest)
        level = np.where(is_member, np.maximum(now, (now + second) / 2), now)
        gain = np.bincount(near.ravel(), np.maximum(0, level[:, None] - cost).ravel(), len(is_open))
        sites = np.unique(near[is_member][cost[is_member] <= level[is_member, None]])
        sites = sites[~is_open[sites]]
        score = gain[sites] * np.exp(_NOISE * rng.normal(size=len(sites)))
        return sites[np.argsort(instance.opening_cost[sites] - score)[:count]]
