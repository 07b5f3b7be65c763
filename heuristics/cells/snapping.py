"""Where alike sites are dense, centres are annealed as if they could stand anywhere.

They settle much sooner that way than from site to site, and then each takes a site nearby.
"""

import numpy as np
from scipy.spatial import KDTree

from mccp.heuristics.cells.clustering import Clustering
from mccp.heuristics.cells.points import Points
from mccp.problem.arrays import Ints
from mccp.problem.distances import FEW_DIMENSIONS

# Sites are dense if nearly every client has one within this share of its way to its centre.
_NEARLY_ALL, _NEAR_SHARE = 0.9, 0.2
_FEWEST_SITES, _SAMPLED = 8, 2000  # per cluster; clients
_CHOICES = 8


class Snapper:
    def __init__(self, points: Points, usable: Ints) -> None:
        self._sites = points.sites
        self._free = usable[~points.sites.required[usable]]
        self._tree = KDTree(points.sites.coordinates[self._free])

    @staticmethod
    def where_dense(points: Points, clustering: Clustering, usable: Ints) -> "Snapper | None":
        sites, p = points.sites, len(clustering.cell)
        if not 0 < sites.coordinates.shape[1] <= FEW_DIMENSIONS or len(sites.capacity) == 0:
            return None
        unlike = any(np.ptp(limit[usable], axis=0).any() for limit in (sites.capacity, sites.least))
        unlike = unlike or points.has_move_prices or bool(np.ptp(sites.opening[usable]))
        if unlike or points.site_rules.apply or len(usable) < _FEWEST_SITES * p:
            return None
        snapper, rows = (
            Snapper(points, usable),
            slice(0, None, 1 + len(clustering.label) // _SAMPLED),
        )
        offset = points.coordinates[rows] - clustering.per_axis["centre"][clustering.label[rows]]
        total = np.bincount(clustering.label[rows], np.linalg.norm(offset, axis=1), p)
        radius = total / np.maximum(1, np.bincount(clustering.label[rows], minlength=p))
        near = (
            snapper._tree.query(points.coordinates[rows])[0]
            <= _NEAR_SHARE * radius[clustering.label[rows]]
        )
        return snapper if near.mean() >= _NEARLY_ALL else None

    def snap(self, clustering: Clustering) -> None:
        """Move each centre to the nearest site that no other has taken."""
        cell, centre, taken = clustering.cell, clustering.per_axis["centre"], set[int]()
        for c, near in enumerate(self._tree.query(centre, k=_CHOICES)[1].tolist()):
            if not cell["fixed"][c]:
                if taken.issuperset(near):
                    near = self._tree.query(centre[c], k=len(taken) + 1)[1].tolist()
                taken.add(choice := next(j for j in near if j not in taken))
                cell["site"][c] = self._free[choice]
        centre[:] = self._sites.coordinates[cell["site"]]
