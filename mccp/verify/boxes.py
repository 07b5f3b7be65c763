"""Confirm that no CCCP cluster has a value below a floor, with none of the compiled code.

A cluster's value is its cost less its clients' profits. A case is a box for the centroid, with some
clients fixed in or out. Cases are bounded many at a time, and split until no client is left free.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mccp.problem.arrays import Array, Flags, Floats, Ints
from mccp.problem.graphs import are_connected
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

_AXES = 3
_ROUNDING = 1e-12  # of the sizes of the terms, and of the coordinates
_AT_ONCE = 40_000  # cases x clients, so that the arrays stay in the processor's cache
# A box is not halved for so few free clients, nor below so many blurs or this share of their way.
_FEW_FREE, _SMALLEST, _FINEST = 7, 1000, 0.01
_SWEEPS = 2  # over the prices
_VAGUE = 0.3  # a box is halved if that would regain this share of what the bound lacks


class _Cases(NamedTuple):
    low: Array
    high: Array
    price: Array  # cases x (types, then axes)
    fixed: Array  # cases x clients: it is a member
    free: Array

    def take(self, chosen: Any) -> "_Cases":
        return _Cases(*(each[chosen] for each in self))


class Floor:
    """The claim that each cluster with loads from `least` to `most` has at least this value."""

    def __init__(
        self, instance: Instance, profit: Floats, least: Floats, most: Floats, value: float
    ) -> None:
        self._instance, self._profit, self._value = instance, profit, value
        self._least, self._most = least, most
        self._mass = instance.weight / (instance.weight.max() or 1.0)
        self._rows = points = instance.distances.arrays()[0]
        on_sphere = instance.metric == "great_circle"
        self._radius = float(np.linalg.norm(points[0])) if on_sphere else 0.0
        points = points if on_sphere else points - points[0]
        self._blur = _ROUNDING * float(np.abs(points).max())
        if points.shape[1] > _AXES:  # a projection makes no distance longer
            points = points @ np.linalg.svd(points, full_matrices=False)[2][:_AXES].T
        self._points = points

    def holds(self, budget: Budget) -> bool | None:
        """None if the time has ended first."""
        points, clients = self._points, np.flatnonzero(np.isfinite(self._profit))
        low, high = points.min(axis=0, keepdims=True), points.max(axis=0, keepdims=True)
        if self._radius:
            low, high = np.full_like(low, -self._radius), np.full_like(low, self._radius)
        price, free = np.zeros((1, len(self._most) + low.size)), np.ones((1, len(clients)), bool)
        waiting = [(clients, _Cases(low, high, price, ~free, free))]
        while waiting and not budget.expired():
            clients, cases = waiting.pop()
            if not (used := (cases.fixed | cases.free).any(axis=0)).any():
                continue
            clients, cases = (
                clients[used],
                _Cases(*cases[:3], cases.fixed[:, used], cases.free[:, used]),
            )
            if cases.free.size > _AT_ONCE and len(cases.low) > 1:
                order = np.argsort(cases.low[:, np.ptp(cases.low, axis=0).argmax()])
                waiting += [(clients, cases.take(half)) for half in np.array_split(order, 2)]
                continue
            whole = ~cases.free.any(axis=1)
            if self._lowest(clients, cases.fixed[whole & cases.fixed.any(axis=1)]) < self._value:
                return False
            waiting.append(
                (clients, self._split(clients, self._possible(clients, cases.take(~whole))))
            )
        return None if waiting else True

    def _lowest(self, clients: Ints, members: Flags) -> float:
        """The least value of those sets that keep the rules."""
        instance, rows = self._instance, self._rows[clients]
        mass = members * self._mass[clients]
        mass = np.where(mass.any(axis=1, keepdims=True), mass, members)
        anchor = rows[mass.argmax(axis=1), None]
        offset = (rows - anchor) * members[:, :, None]
        shift = np.einsum("si,sia->sa", mass / mass.sum(axis=1, keepdims=True), offset)[:, None]
        if self._radius:
            length = np.linalg.norm(anchor + shift, axis=2, keepdims=True).clip(1e-300)
            shift = ((anchor + shift) / length * self._radius - anchor) * shift.any(
                axis=2, keepdims=True
            )
        distance = self._measure(((offset - shift) ** 2).sum(axis=2)) * members
        value = distance @ instance.weight[clients] - members @ self._profit[clients]
        load = members @ instance.demand[clients]
        keeps = ((load >= self._least) & (load <= self._most)).all(axis=1)
        keeps &= (distance <= instance.reach).all(axis=1) & (value < self._value)
        if instance.has_links and keeps.any():
            keeps[keeps] = self._keep_links(clients, members[keeps].astype(int))
        if instance.contiguous and keeps.any():
            graph = instance.adjacency[clients][:, clients]
            exempt = instance.contiguity.exempt_units(instance)[clients]
            keeps[keeps] = are_connected(graph, sparse.csr_array(members[keeps]), exempt)
        return float(value[keeps].min(initial=np.inf))

    def _keep_links(self, clients: Ints, members: Ints) -> Flags:
        leader, sets = self._instance.must_link.leader, self._instance.cannot_link.sets
        mates = members @ (leader[clients, None] == leader[clients])
        keeps = (mates == members * np.bincount(leader)[leader[clients]]).all(axis=1)
        return np.asarray(
            keeps if sets is None else keeps & (sets[:, clients] @ members.T < 2).all(0)
        )

    def _measure(self, squared: Floats) -> Floats:
        if self._instance.metric == "squared":
            return squared
        straight, diameter = np.sqrt(squared), 2 * self._radius
        return diameter * np.arcsin((straight / diameter).clip(max=1)) if diameter else straight

    def _possible(self, clients: Ints, cases: _Cases) -> _Cases:
        """Without what the loads, the longest distance or the sphere rule out."""
        demand, low, high = (
            self._instance.demand[clients],
            cases.low - self._blur,
            cases.high + self._blur,
        )
        away = self._points[clients] - self._points[clients].clip(low[:, None], high[:, None])
        reached = self._measure((away**2).sum(axis=2)) <= self._instance.reach * (1 + _ROUNDING)
        room = self._most * (1 + _ROUNDING) - cases.fixed @ demand
        free = cases.free & reached & (demand <= room[:, None]).all(axis=2)
        is_enough = ((cases.fixed | free) @ demand * (1 + _ROUNDING) >= self._least).all(axis=1)
        keep = is_enough & (room >= 0).all(axis=1) & (reached | ~cases.fixed).all(axis=1)
        if self._radius:  # points that cancel have their centre at the origin
            nearest = np.linalg.norm(np.clip(0, low, high), axis=1)
            farthest = np.linalg.norm(np.maximum(-low, high), axis=1)
            keep &= (nearest == 0) | ((nearest <= self._radius) & (self._radius <= farthest))
        return cases._replace(free=free).take(keep)

    def _tangents(self, clients: Ints, cases: _Cases, half: Floats) -> tuple[Floats, ...]:
        """From each box's middle: the net costs, their slopes, the offsets, and those's error."""
        middle, weight = (cases.low + cases.high)[:, None] / 2, self._instance.weight[clients]
        offset = self._points[clients] - middle
        squared = (offset**2).sum(axis=2)
        distance, steepness, error = squared, np.full_like(squared, 2), np.zeros_like(squared)
        if self._instance.metric != "squared":  # an arc is at least its chord
            distance = np.sqrt(squared)
            steepness = 1 / distance.clip(1e-150)
        slope = -(weight * steepness)[:, :, None] * offset
        if self._radius:  # only the parts along the surface add up to zero
            bend, diagonal = squared / (2 * self._radius**2), np.linalg.norm(half, axis=1)[:, None]
            offset = offset + bend[:, :, None] * middle
            error = diagonal * ((distance + diagonal / 2) / self._radius + bend)
        mass = self._mass[clients]  # it is the weighted offsets that add up to zero
        cost = weight * distance - self._profit[clients]
        return cost, slope, offset * mass[:, None], (error + self._blur) * mass

    def _prices(
        self, cases: _Cases, cost: Floats, slope: Floats, use: Floats, half: Floats, mass: Floats
    ) -> Floats:
        """One price at a time is set to its best. Any prices would give a valid bound."""
        price, types, rows = cases.price.copy(), len(self._most), np.arange(len(cost))
        net = cost + np.einsum("cir,cr->ci", use, price)
        taken = cases.fixed | (cases.free & (net < 0))
        size, is_heavy = taken @ mass, mass > 0
        size[size == 0] = 1
        for row in list(range(price.shape[1])) * _SWEEPS:
            amount = use[:, :, row]
            net -= amount * price[:, row, None]
            if row < types:
                kink, left, right = 0 * size, -self._least[row] + 0 * size, -self._most[row]
            else:
                kink = (slope[:, :, row - types] * taken).sum(axis=1) / size
                left = size * half[:, row - types]
                right = -left
            turns = cases.free & (np.abs(amount) > 1e-100)
            at = np.column_stack(
                [np.where(turns, -net / np.where(turns, amount, 1), kink[:, None]), kink]
            )
            fall = np.column_stack([np.abs(amount) * turns, left - right])
            rise = left + (amount * (cases.fixed | (turns & (amount > 0)))).sum(axis=1)
            order = np.argsort(at, axis=1)
            passed = (np.take_along_axis(fall, order, 1).cumsum(axis=1) < rise[:, None]).sum(axis=1)
            price[:, row] = at[rows, order[rows, passed.clip(max=at.shape[1] - 1)]]
            if row >= types:  # a higher price loses more across the box than it gains
                rate = np.abs(slope[:, :, row - types]) / np.where(is_heavy, mass, 1)
                steepest = 2 * (rate * (cases.fixed | cases.free)).max(axis=1)
                price[:, row] = price[:, row].clip(-steepest, steepest)
            net += amount * price[:, row, None]
        return price

    def _split(self, clients: Ints, cases: _Cases) -> _Cases:
        """Bound the cases, fix the clients that this decides, and split what is left."""
        half, types = (cases.high - cases.low) / 2 + self._blur, len(self._most)
        cost, slope, offset, error = self._tangents(clients, cases, half)
        demand = np.broadcast_to(self._instance.demand[clients], (*cost.shape, types))
        use = np.concatenate([demand, offset], axis=2)
        mass = self._mass[clients]
        price = self._prices(cases, cost, slope, use, half, mass)
        on_loads, on_axes = price[:, :types], price[:, types:]
        error *= np.abs(on_axes).sum(axis=1)[:, None]
        net = cost + np.einsum("cir,cr->ci", use, price) - error
        tilt = slope - on_axes[:, None] * mass[:, None]
        swing = np.einsum("cia,ca->ci", np.abs(tilt), half)
        # The box's edge is charged to this share of a client as a whole, and to the rest alone.
        share = cases.fixed + cases.free * ((swing - net).clip(0, 2 * swing) / (2 * swing + 1e-300))
        share = np.where(cases.free & (net <= -swing), 1, share)
        inside, outside = net - (1 - share) * swing, -share * swing
        terms = np.where(cases.fixed, net, cases.free * np.minimum(inside, outside))
        limits = np.maximum(on_loads * self._most, on_loads * self._least).sum(axis=1)
        edge = (np.abs(np.einsum("ci,cia->ca", share, tilt)) * half).sum(axis=1)
        sizes = np.abs(cost) + np.abs(net) + np.abs(self._profit[clients]) + swing
        sizes = (sizes * (cases.fixed | cases.free)).sum(axis=1) + np.abs(on_loads) @ self._most
        slack = self._value - (terms.sum(axis=1) - limits - edge - _ROUNDING * sizes)
        doubt = edge + (
            np.where(cases.fixed, net, cases.free * net.clip(max=0)) - terms + share * error
        ).sum(axis=1)
        flip = np.abs(inside - outside)
        free = cases.free & (flip < slack[:, None])
        fixed = cases.fixed | (cases.free & ~free & (inside < outside))
        halves = (doubt > _VAGUE * slack) & (half.max(axis=1) > _SMALLEST * self._blur)
        way = np.abs(self._points[clients] - (cases.low + cases.high)[:, None] / 2).max(axis=2)
        spread = (way * free).sum(axis=1) / free.sum(axis=1).clip(1)
        halves &= (free.sum(axis=1) > _FEW_FREE) & (half.max(axis=1) > _FINEST * spread)
        cases, stays = _Cases(cases.low, cases.high, price, fixed, free), slack > 0
        return _children(cases.take(stays), halves[stays], flip[stays])


def _children(cases: _Cases, halves: Flags, flip: Floats) -> _Cases:
    """Two of each case that has a free client: by its box if `halves`, else by that client."""
    is_open = cases.free.any(axis=1)
    first, second, halves = cases.take(is_open), cases.take(is_open), halves[is_open]
    rows, axis = np.flatnonzero(halves), (first.high - first.low)[halves].argmax(axis=1)
    first.high[rows, axis] = second.low[rows, axis] = (first.low + first.high)[rows, axis] / 2
    rows, client = (
        np.flatnonzero(~halves),
        np.where(first.free, flip[is_open], np.inf)[~halves].argmin(axis=1),
    )
    first.free[rows, client] = second.free[rows, client] = False
    first.fixed[rows, client] = True
    return _Cases(*map(np.concatenate, zip(first, second, cases.take(~is_open), strict=True)))
