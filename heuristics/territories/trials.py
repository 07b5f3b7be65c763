"""One trial: choose some neighbouring zones, perhaps change a site among them, and anneal them."""

import math

import numpy as np

from mccp.heuristics.primitives.random_numbers import new_stream
from mccp.heuristics.territories.connectivity import mend
from mccp.heuristics.territories.cooling import Cooling, cool
from mccp.heuristics.territories.moves import new_workspace
from mccp.heuristics.territories.plans import Plan
from mccp.heuristics.territories.starts import rejoin
from mccp.heuristics.territories.state import UnitGraph, new_zones
from mccp.problem.arrays import Array, Flags, Ints
from mccp.problem.graphs import beside
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.site_rules import clashing, has_clashes

_FEWEST_ZONES, _MOST_UNITS = 3, 4000  # of a region
# No one cooling suits all maps, so each trial draws its own between these. See `Cooling`.
_HOTTEST, _COLDEST, _BROKEN_SHARE, _LOWEST_PRICE = (0.05, 1.2), 0.01, (0.15, 0.75), (0.02, 0.5)
_SITE_CHANGE_SHARE = 0.4  # of the trials
_REJOINING_SHARE = 0.7  # of the trials on a plan that is broken
_MOST_BROKEN_ZONES = 12  # of a region on such a plan, where many quick trials mend more
_SECOND_CHANGE_SHARE, _ATTEMPTS = 0.3, 8
_NEW_SITE_HELD = 0.6  # of the cooling, or it would go back before the borders have followed
_TRIED_SITES = 50  # for one that clashes with no open site
_LEFT_OUT_RINGS = 3  # of units around a region, which it may take in
_NEARBY_SHARE = 0.5  # of the new sites lie in the zone that closes, or at its site's side


class Trials:
    """The arrays of one thread."""

    def __init__(self, instance: Instance, graph: UnitGraph, rng: np.random.Generator) -> None:
        self._instance, self._graph, self._rng = instance, graph, rng
        self.zones, self._space = new_zones(graph), new_workspace(graph, new_stream(rng))
        self._tails = np.repeat(np.arange(instance.n_clients), np.diff(graph.first_neighbour))
        self._counts, self._demand = p_range(instance), graph.demand.sum(axis=0) * (1 - 1e-9)
        self.sites_can_change = bool(instance.required.sum() < self._counts[1])

    def run(self, plan: Plan, sweeps: float, halt: Array, whole: bool = False) -> Plan:
        """`sweeps` are steps for each unit of the region. The `whole` map keeps its sites."""
        rng, label = self._rng, self.zones.label
        label[:] = plan.label
        inside = np.ones(len(label), bool) if whole else self._region(plan)
        share = _SITE_CHANGE_SHARE if plan.feasible else _SITE_CHANGE_SHARE / 2
        changed = not whole and self.sites_can_change and rng.random() < share
        if changed:
            self._change_sites(plan, inside)
        is_tied = self._instance.has_links or self._instance.pinned.any()
        if is_tied and not (changed or whole or plan.feasible) and rng.random() < _REJOINING_SHARE:
            rejoin(self._instance, self._graph, self.zones, plan, inside, rng)
        if (label != plan.label).any():
            inside = (
                np.isin(
                    label, np.setdiff1d(label[inside | (label != plan.label)], len(plan.cost) - 1)
                )
                | inside
                | (label != plan.label)
            )
        units = np.flatnonzero(inside)
        members = np.union1d(
            label[units], np.full(int(self._graph.may_leave_out), len(plan.cost) - 1)
        )
        cooling = Cooling(
            math.ceil(sweeps * len(units)),
            _log_uniform(rng, *_HOTTEST),
            _COLDEST,
            _NEW_SITE_HELD * changed,
            rng.uniform(*_BROKEN_SHARE),
            _log_uniform(rng, *_LOWEST_PRICE),
        )
        if whole:
            cooling = cooling._replace(
                hottest=_HOTTEST[0], broken_share=_BROKEN_SHARE[0], sites_move_from=math.inf
            )
        cool(self._graph, self.zones, self._space, units, members, cooling, halt)
        return Plan.of(self._graph, self.zones)

    def _region(self, plan: Plan) -> Flags:
        """The units of some zones that touch, grown at random from one; a broken one if any is."""
        rng, label, count = self._rng, plan.label, len(plan.cost)
        broken = np.flatnonzero(
            (plan.excess > 0) | (plan.cost > self._graph.metric.forbidden_cost / 2)
        )
        if len(plan.sites) <= _FEWEST_ZONES or (count - 1 in broken and len(label) <= _MOST_UNITS):
            return np.ones(len(label), bool)
        broken = broken[broken < count - 1]
        a, b = label[self._tails], label[self._graph.neighbour]
        crossing = (a != b) & (b < count - 1)
        a, b, chosen = a[crossing], b[crossing], np.zeros(count, bool)
        chosen[rng.choice(broken if len(broken) else plan.sites)] = True
        most = max(_FEWEST_ZONES, min(1.5, _MOST_UNITS / len(label)) * len(plan.sites))
        if len(broken) and rng.random() < _REJOINING_SHARE:
            most = min(most, _MOST_BROKEN_ZONES)
        wanted = round(_log_uniform(rng, _FEWEST_ZONES - 0.5, most + 0.5))
        if wanted >= len(plan.sites):
            return np.ones(len(label), bool)
        for _ in range(wanted - 1):
            touching = b[chosen[a] & ~chosen[b]]
            others = touching if len(touching) else plan.sites[~chosen[plan.sites]]
            chosen[others[rng.integers(len(others))]] = True
        inside = chosen[label]
        for _ in range(_LEFT_OUT_RINGS * bool((label == count - 1).any())):
            inside |= beside(self._instance.adjacency, inside) & (label == count - 1)
        return np.asarray(inside)

    def _change_sites(self, plan: Plan, inside: Flags) -> None:
        """Open, close or replace one or two sites, so that the open ones still hold the demand."""
        label, graph = self.zones.label, self._graph
        for _ in range(_ATTEMPTS):
            sites = self._change_a_site(plan, plan.sites, inside)
            if self._rng.random() < _SECOND_CHANGE_SHARE:
                sites = self._change_a_site(plan, sites, inside)
            if graph.may_leave_out or (graph.most[sites].sum(axis=0) >= self._demand).all():
                return
            label[:] = plan.label

    def _change_a_site(self, plan: Plan, sites: Ints, inside: Flags) -> Ints:
        """Close one, open one, or both. Return the open ones."""
        graph, rng, label = self._graph, self._rng, self.zones.label
        roots = graph.home[sites].copy()
        if graph.centred:  # any member will do, but a pinned one must stay
            member = np.zeros(len(plan.cost), np.int64)
            order = np.argsort(self._instance.pinned * (1 - 2 * graph.is_exempt), kind="stable")
            member[label[order]] = order
            roots = member[sites]
        closing, opening = self._changes(len(sites))
        free = np.flatnonzero(inside[roots] & ~graph.required[sites])
        closed = free[rng.integers(len(free))] if closing and len(free) else None
        allowed = inside.copy()
        if closed is not None and rng.random() < _NEARBY_SHARE:
            allowed = label == sites[closed]
            if self._instance.centres.are_medians:
                allowed &= beside(self._instance.adjacency, np.arange(len(label)) == roots[closed])
        allowed[np.delete(roots, [] if closed is None else closed)] = False
        new = self._new_site(sites, allowed, closed) if opening else None
        if closing != (closed is not None) or opening != (new is not None):
            return sites
        if closed is not None:
            label[label == sites[closed]], roots = -1, np.delete(roots, closed)
        if not graph.may_leave_out:
            label[label == len(plan.cost) - 1] = -1
        if new is not None:
            label[new[1]], roots = new[0], np.append(roots, new[1])
        mend(graph, self.zones, roots)
        return label[roots]

    def _changes(self, count: int) -> tuple[bool, bool]:
        kinds = [(True, True)] * 2 * bool(count) + (
            [(True, False)] if count > self._counts[0] else []
        )
        if count < self._counts[1]:
            kinds.append((False, True))
        return kinds[self._rng.integers(len(kinds))]

    def _new_site(self, sites: Ints, allowed: Flags, closed: int | None) -> tuple[int, int] | None:
        """A closed site to open, and the unit in which it stands."""
        graph, rng = self._graph, self._rng
        is_closed = np.ones(len(graph.home) - 1, bool)
        is_closed[sites] = False
        if graph.centred:
            number = int(is_closed.argmax() if closed is None else sites[closed])
            return (number, int(rng.choice(np.flatnonzero(allowed)))) if allowed.any() else None
        choices = graph.site[allowed[graph.home[graph.site]] & is_closed[graph.site]]
        if has_clashes(self._instance):
            others = np.delete(sites, [] if closed is None else closed)
            choices = rng.permutation(choices)[:_TRIED_SITES]
            choices = choices[~clashing(self._instance, choices[:, None], others).any(axis=1)]
        if not len(choices):
            return None
        site = int(choices[rng.integers(len(choices))])
        return site, int(graph.home[site])


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
