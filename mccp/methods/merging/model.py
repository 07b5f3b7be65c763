"""The model on merged clients. A group may be split between sites; a large client stays whole."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.methods.run import Run
from mccp.models.matrix import build_matrix
from mccp.models.program import Options, Program
from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.reshaping import with_clients_merged
from mccp.problem.rules.loads import fits, needed_capacity, usable_capacity
from mccp.problem.rules.unserved import left_out_costs
from mccp.problem.transformations import with_required
from mccp.runtime.budget import Budget

_CENTRES_PER_GROUP = 4  # a group gets the arcs to about so many open sites
_CENTRES_PER_FAR_GROUP, _ROUNDING = 2, 1e-6
_CHANCE_IN_DOUBT = 0.3  # that a free site opens, where there is no plan to tell
# What a client pays at a site that it may not use, in the dearest pairs that it may.
_OUT_OF_REACH = 20.0


class Choice(NamedTuple):
    """A solution on the merged clients."""

    cost: float
    sites: Ints
    shares: sparse.csr_array  # groups x all sites; what a row lacks is unserved


class MergedModel:
    def __init__(self, instance: Instance, group: Ints, is_whole: Flags) -> None:
        self.instance, self.group, self.is_whole = instance, group, is_whole
        count, n = len(is_whole), instance.n_clients
        self._members = sparse.csr_array((np.ones(n), (group, np.arange(n))), (count, n))
        self._columns: dict[int, Floats] = {}
        self._merged = with_clients_merged(instance, group, count)
        self.demand = self._merged.demand
        self.left_out_costs = left_out_costs(self._merged)
        self.weight = np.maximum(self._members @ instance.weight, 1e-300)

    def costs(self, sites: Ints) -> Floats:
        """Groups x sites. Only the sites that some model takes are ever costed."""
        instance = self.instance
        new = np.array([j for j in sites.tolist() if j not in self._columns], np.int64)
        if len(new):
            sums = np.zeros((len(self.is_whole), len(new)))
            dear = instance.distances.ceiling() * instance.weight.max() + instance.move_cost
            dear = _OUT_OF_REACH * (dear + instance.opening_cost.max())
            for rows, _ in instance.distances.blocks(new):
                cost = instance.costs(rows[:, None], new[None])
                sums += self._members[:, rows] @ np.minimum(cost, dear or 1.0)
            self._columns.update(zip(new.tolist(), sums.T, strict=True))
        return np.column_stack([self._columns[j] for j in sites.tolist()])

    def of_plan(self, plan: Ints, sites: Ints) -> Choice:
        """A real plan's shares of each group's demand. Its cost here is not known."""
        size, served = self.instance.demand.sum(axis=1) + 1e-300, np.flatnonzero(plan >= 0)
        share = size / (self._members @ size)[self.group]
        entries = share[served], (self.group[served], plan[served])
        shape = len(self.is_whole), self.instance.n_sites
        return Choice(np.inf, sites, sparse.csr_array(entries, shape))

    def of_sites(self, sites: Ints) -> Choice:
        """Sites that no client is assigned to yet."""
        return self.of_plan(np.full(len(self.group), -1), sites)

    def sites_of_large(self, choice: Choice) -> Ints:
        """Rows of a client that stays whole, and its site."""
        group, site = (choice.shares > 0.5).nonzero()
        site_of = np.full(len(self.is_whole), -1)
        site_of[group] = site
        clients = np.flatnonzero(self.is_whole[self.group])
        return np.column_stack([clients, site_of[self.group[clients]]])

    def solve(
        self, run: Run, start: Choice, free: Ints, options: Options, budget: Budget
    ) -> Choice | None:
        """Choose among the `free` sites; the start's others stay open."""
        sites, instance = np.union1d(start.sites, free), self.instance
        if not len(sites):
            return None
        stays = np.isin(np.arange(instance.n_sites), np.setdiff1d(start.sites, free))
        arcs = self._arcs(start, sites, stays[sites])
        merged = with_required(self._merged, instance.required | stays)
        program = build_matrix(merged, arcs, None)[0]
        sites = np.union1d(arcs.site, np.flatnonzero(merged.required))
        program, answers = self._splittable(program, arcs, sites, start), list[Floats]()
        run.solve(program, options, budget, answers.append)
        run.details["models"] = run.details.get("models", 0) + 1
        if not answers:
            return None
        values = answers[-1]
        shares = sparse.csr_array(
            (values[: len(arcs)], (arcs.client, arcs.site)), start.shares.shape
        )
        shares.eliminate_zeros()
        opened = sites[values[len(arcs) :][: len(sites)] > 0.5]
        return Choice(program.objective(values), opened, shares)

    def _arcs(self, start: Choice, sites: Ints, stays: Flags) -> Arcs:
        """The start's, and each group's cheapest until a few of their sites are likely open."""
        cost, groups = self.costs(sites), np.arange(len(self.is_whole))
        chance = (len(start.sites) - stays.sum() + 1) / max(1, (~stays).sum())
        chance = chance if start.shares.nnz else _CHANCE_IN_DOUBT
        order = np.argsort(cost, axis=1, kind="stable")
        likely = np.where(stays, 1.0, min(1.0, chance))[order]
        kept = np.zeros(cost.shape, bool)
        np.put_along_axis(kept, order, likely.cumsum(axis=1) - likely < _CENTRES_PER_GROUP, axis=1)
        kept |= stays.all() and not start.shares.nnz  # such sites may lie far from the demand
        kept &= ~self.is_whole[:, None] | fits(self._merged, groups[:, None], sites[None])
        shares = start.shares[:, sites].toarray()
        # Far from the free sites, large clients stay, and groups only shift the nearest border.
        is_far = (shares[:, stays].sum(axis=1) > 1 - _ROUNDING) & stays[order[:, 0]]
        kept[is_far & self.is_whole] = False
        far = np.flatnonzero(is_far & ~self.is_whole)
        beyond = order[far, _CENTRES_PER_FAR_GROUP:]
        kept[far[:, None], beyond] &= ~stays[beyond]
        kept[cost.argmin(axis=0), np.arange(len(sites))] = True  # an open site needs a client
        group, place = np.nonzero(kept | (shares > 0))
        return Arcs(group, sites[place], cost[group, place], np.zeros(len(group), bool), 0.0)

    def _splittable(self, program: Program, arcs: Arcs, sites: Ints, start: Choice) -> Program:
        """With shares for the groups, and a row for the total capacity, from which cuts follow."""
        count, instance = len(arcs), self.instance
        optional = np.flatnonzero(np.isfinite(self.left_out_costs))
        integer = np.r_[
            self.is_whole[arcs.client], np.ones(len(sites), bool), self.is_whole[optional]
        ]
        shares = start.shares.toarray()[arcs.client, arcs.site]
        lacking = (1 - start.shares.sum(axis=1))[optional].clip(0)
        totals = np.zeros((instance.n_types, len(program.cost)))
        totals[:, count : count + len(sites)] = usable_capacity(instance)[sites].T
        rows = sparse.vstack([program.matrix, sparse.csr_array(totals)], format="csr")
        return replace(
            program, integer=integer, row_start=rows.indptr, column=rows.indices, value=rows.data,
            row_lower=np.append(program.row_lower, needed_capacity(instance) * (1 - 1e-9)),
            row_upper=np.append(program.row_upper, np.full(instance.n_types, np.inf)),
            start=np.r_[shares, np.isin(sites, start.sites), lacking] if shares.any() else None,
        )  # fmt: skip
