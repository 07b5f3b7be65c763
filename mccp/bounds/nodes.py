"""A node of the branch and bound: its ascent, the sites that this fixes, and its two children."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mccp.bounds.lagrangian import Lagrangian
from mccp.bounds.reduced_costs import site_bounds
from mccp.bounds.regions import Count, Regions
from mccp.bounds.selection import Limits
from mccp.problem.arrays import Floats, Ints
from mccp.runtime.budget import Budget

_PATIENCE, _FIRST_STEP = 8, 0.2  # bolder than at the root, as a branch moves the optimum
# A node ascends in stretches, for as long as `_HOPE` more like the last would close it.
_STRETCH, _FEWEST_STRETCHES, _MOST_STRETCHES, _HOPE = 40, 2, 15, 3
_LEAST_FRACTION = 0.1  # of a centre; less may be only the noise of the average


@dataclass
class Node:
    bound: float
    multipliers: Floats
    sites: Ints  # that may open
    required: Ints
    counts: tuple[Count, ...] = ()
    is_bounded: bool = False  # its ascent has run, and its sites are fixed
    record: dict[str, Any] = field(default_factory=dict)  # for the stored tree

    def settled_sites(self, whole: Limits) -> Ints | None:
        """The open sites, once there is no choice left."""
        if len(self.required) >= min(len(self.sites), whole.most[0]):
            return self.required
        return self.sites if len(self.sites) <= whole.least[0] else None

    def ascend(self, lagrangian: Lagrangian, target: float, cutoff: float, budget: Budget) -> None:
        lagrangian.start(target, _PATIENCE, _FIRST_STEP)
        for stretch in range(1, _MOST_STRETCHES + 1):
            before = lagrangian.bound
            going = lagrangian.advance(_STRETCH, math.nextafter(cutoff, math.inf), budget)
            hopeful = _HOPE * (lagrangian.bound - before) > cutoff - lagrangian.bound
            if not going or (stretch >= _FEWEST_STRETCHES and not hopeful):
                break
        self.bound = max(self.bound, lagrangian.bound)
        self.multipliers = self.record["multipliers"] = lagrangian.multipliers

    def fix_sites(self, lagrangian: Lagrangian, cutoff: float) -> None:
        """Close the sites that no better solution opens, and open those that each one does."""
        bound, _, chosen, flipped = site_bounds(lagrangian, cutoff)
        self.bound, self.is_bounded = max(self.bound, bound), True
        if self.bound <= cutoff:
            fixed = (flipped > cutoff) & ~lagrangian.case.limits.required[self.sites]
            opened, closed = self.sites[fixed & chosen], self.sites[fixed & ~chosen]
            self.record |= {"opened": opened, "closed": closed}
            self.required, self.sites = (
                np.append(self.required, opened),
                self.sites[chosen | ~fixed],
            )

    def children(self, regions: Regions, relaxed: Floats, p: int) -> tuple[Count, Node, Node]:
        """Split on the region whose count in the `relaxed` solution is most in doubt.

        The first child has at most the returned count's `most` there, and the second has more.
        """
        openness, free = np.zeros(len(relaxed)), np.zeros(len(relaxed))
        openness[self.sites], free[self.sites] = relaxed[self.sites], 1
        openness[self.required], free[self.required] = 1, 0
        total, single = regions.totals(openness), regions.last - regions.first == 1
        fraction, undecided = np.abs(total - total.round()), regions.totals(free) > 0
        in_doubt = undecided & (fraction >= _LEAST_FRACTION)
        # Where no region is in doubt, the most open site is settled next.
        score = np.where(
            in_doubt, 2 + fraction * np.sqrt(regions.extent), single * undecided * (1 + total / 2)
        )
        for region in np.argsort(-score, kind="stable"):
            span, count = (
                (int(regions.first[region]), int(regions.last[region])),
                int(total[region]),
            )
            if single[region]:
                site = regions.order[span[0]]
                closed = self._child(sites=self.sites[self.sites != site])
                return (
                    Count(*span, 0, 0),
                    closed,
                    self._child(required=np.append(self.required, site)),
                )
            same = next((each for each in self.counts if each[:2] == span), Count(*span, 0, p))
            if same.least <= count < same.most:
                others = [each for each in self.counts if each is not same]
                fewer, more = same._replace(most=count), same._replace(least=count + 1)
                return (
                    fewer,
                    self._child(counts=(*others, fewer)),
                    self._child(counts=(*others, more)),
                )
        raise AssertionError("a node that is not settled has a free site")

    def _child(self, **changes: Any) -> Node:
        return replace(self, is_bounded=False, record={}, **changes)


def stored_tree(root: dict[str, Any], order: Ints, triples: Ints) -> dict[str, Any]:
    """From the root's record to plain lists, in which a node comes before its children."""
    records, nodes = [root], []
    for record in records:
        node = {
            name: record[name].tolist()
            for name in ("multipliers", "closed", "opened")
            if len(record.get(name, ()))
        }
        if "solver_bound" in record:
            node["solver_bound"] = record["solver_bound"]
        if "split" in record:
            (first, last, _, count), *children = record["split"]
            node["split"] = {
                "first": first,
                "last": last,
                "count": count,
                "at_most": len(records),
                "more": len(records) + 1,
            }
            records += children
        nodes.append(node)
    return {"order": order.tolist(), "cuts": triples.tolist(), "nodes": nodes}
