"""A lower bound on the value of every cluster whose centroid lies in a box.

A cluster's value is its cost, less its clients' profits and its regions' bonuses, plus the
penalties of its cuts. docs/proofs-for-cccp.md derives the bound.
"""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.clusters.box_prices import Simplex, find_prices, new_simplex
from mccp.bounds.clusters.space import AXES, Space
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.free_centres import NEARLY_OPPOSITE
from mccp.problem.metric import EUCLIDEAN, GREAT_CIRCLE, SQUARED, measure
from mccp.runtime.compiled import helper, inlined, record_type

OUT, FREE, IN = 0, 1, 2
ROUNDING = 1e-13  # of the sum of the sizes of the terms
_CUT_STAKE = 5  # deciding a client makes its cuts' penalties exact, which gains most
_DEAREST_OFFSET = 4  # in steepest slopes: a higher price loses more across the box than it gains

ITEM = record_type([
    ("client", np.int64), ("state", np.int64), ("taken", np.int64),
    ("cost", np.float64),  # from the middle of the box, less the profit
    ("net", np.float64),  # with the prices
    ("flip", np.float64),  # what the bound rises by, if the client is not as `taken` says
    ("stake", np.float64),  # how much the others depend on it, through loads and cuts
    ("drift", np.float64),  # on a sphere: how far the offset can be from a straight function
    ("slope", np.float64, AXES), ("offset", np.float64, AXES),
])  # fmt: skip


class Terms(NamedTuple):
    """What is priced: one kind of cluster, under the duals and the branches of a node."""

    profit: Floats  # minus infinity for a client that may not join
    least: Floats
    most: Floats
    cut_start: Ints  # each client's cuts, in `cuts`
    cuts: Ints
    triples: Ints
    penalty: Floats
    pairs: Ints  # two clients, and 1 if a cluster has both or neither, or 0 if not both
    regions: Floats  # regions x (low, high) x axes
    bonus: Floats


class Box(NamedTuple):
    """The box at hand, and the clients that may be in its clusters."""

    low: Floats
    high: Floats
    middle: Floats
    half: Floats
    items: Array
    state: Ints  # by client; all OUT between boxes
    place: Ints  # by client, among the items
    lp: Simplex
    tilt: Floats  # how the preferred cluster's value changes along each axis


def new_box(space: Space) -> Box:
    n, types = space.demand.shape
    low, high, middle, half, tilt = np.zeros((5, AXES))
    state, place = np.zeros((2, n), np.int64)
    lp = new_simplex(n, types + space.axes)
    return Box(low, high, middle, half, np.zeros(n, ITEM), state, place, lp, tilt)


@helper
def misses_the_sphere(space: Space, box: Box) -> bool:
    """Points that cancel have their centre at the origin, so a box around that stays."""
    nearest = farthest = 0.0
    for axis in range(AXES):
        nearest += max(0.0, abs(box.middle[axis]) - box.half[axis]) ** 2
        farthest += (abs(box.middle[axis]) + box.half[axis]) ** 2
    return nearest > space.metric.radius**2 or (nearest > 0 and farthest < space.metric.radius**2)


@inlined
def distance_from(space: Space, box: Box, i: int, side: float) -> float:
    """From a client to the nearest point of the box for `side` -1, or the farthest for 1."""
    squared = 0.0
    for axis in range(AXES):
        squared += (
            max(0.0, abs(space.points[i, axis] - box.middle[axis]) + side * box.half[axis]) ** 2
        )
    return measure(space.metric, squared * (1 - 1e-12))


@helper
def narrow(space: Space, terms: Terms, box: Box, count: int) -> int:
    """Fix the clients that reach, pairs and loads decide. The new count, or -1 for no cluster."""
    items, state, possible = box.items, box.state, True
    for at in range(count):
        i = items[at].client
        state[i] = items[at].state
        if (
            space.metric.reach < math.inf
            and distance_from(space, box, i, -1.0) > space.metric.reach
        ):
            state[i] = OUT
    for pair in range(len(terms.pairs)):
        for side in range(2):
            i, j = terms.pairs[pair, side], terms.pairs[pair, 1 - side]
            if state[i] == IN or (state[i] == OUT and terms.pairs[pair, 2]):
                wanted = state[i] if terms.pairs[pair, 2] else OUT
                possible &= state[j] == FREE or state[j] == wanted
                state[j] = wanted if state[j] == FREE else state[j]
    for k in range(len(terms.most)):
        held = offered = 0.0
        for at in range(count):
            held += space.demand[items[at].client, k] * (state[items[at].client] == IN)
        room = terms.most[k] * (1 + ROUNDING) - held
        for at in range(count):
            i = items[at].client
            if state[i] == FREE and space.demand[i, k] > room:
                state[i] = OUT
            offered += space.demand[i, k] * (state[i] != OUT)
        possible &= room >= 0 and offered * (1 + ROUNDING) >= terms.least[k]
    kept = 0
    for at in range(count):
        i = items[at].client
        possible &= state[i] == IN or items[at].state != IN
        if state[i] != OUT:
            items[kept].client, items[kept].state, box.place[i] = i, state[i], kept
            kept += 1
    if not (possible and kept):
        forget(box, kept)
    return kept if possible and kept else -1


@helper
def forget(box: Box, count: int) -> None:
    for at in range(count):
        box.state[box.items[at].client] = OUT


@helper
def linearise(space: Space, terms: Terms, box: Box, count: int) -> None:
    """A distance is convex in the centre, so it is at least its tangent plane at the middle."""
    metric, price, types = space.metric, box.lp.price, len(terms.most)
    diagonal = math.sqrt(box.half[0] ** 2 + box.half[1] ** 2 + box.half[2] ** 2)
    for at in range(count):
        item, squared = box.items[at], 0.0
        i = item.client
        for axis in range(AXES):
            item.offset[axis] = space.points[i, axis] - box.middle[axis]
            squared += item.offset[axis] ** 2
        straight, bend, item.drift = math.sqrt(squared), 0.0, 0.0
        if metric.kind == SQUARED:
            distance, steepness = squared, 2.0
        elif metric.kind == EUCLIDEAN:
            distance, steepness = straight, 1 / max(straight, 1e-150)
        else:
            sine = min(straight / (2 * metric.radius), NEARLY_OPPOSITE)
            rise = 1 / math.sqrt(1 - sine * sine)
            distance = 2 * metric.radius * (math.asin(sine) - rise * sine) + rise * straight
            steepness, bend = rise / max(straight, 1e-150), squared / (2 * metric.radius**2)
            item.drift = diagonal * ((straight + diagonal / 2) / metric.radius + bend)
        item.stake = 1e-300
        item.net = item.cost = metric.weight[i] * distance - terms.profit[i]
        for k in range(types):
            item.net += price[k] * space.demand[i, k]
        for axis in range(AXES):
            item.slope[axis] = -metric.weight[i] * steepness * item.offset[axis]
            if metric.kind == GREAT_CIRCLE:  # only the parts along the surface add up to zero
                item.offset[axis] += bend * box.middle[axis]
            item.offset[axis] *= metric.mass[i]
        item.drift *= metric.mass[i]
        for axis in range(space.axes):
            item.net += price[types + axis] * item.offset[axis]


@inlined
def _eagerness(box: Box, i: int) -> float:
    if box.state[i] == FREE:
        return -box.items[box.place[i]].net
    return math.inf if box.state[i] == IN else -math.inf


@inlined
def _charge(box: Box, i: int, amount: float) -> None:
    box.items[box.place[i]].cost += amount
    box.items[box.place[i]].net += amount


@helper
def share_penalties(terms: Terms, box: Box, count: int) -> float:
    """Move what cuts and pairs cost onto their clients. It returns what that overcharges.

    A cut costs at least s (z + z' - 1), for any two of its clients and any s up to its penalty.
    """
    refund = 0.0
    for at in range(count if len(terms.penalty) else 0):
        i = box.items[at].client
        for entry in range(terms.cut_start[i], terms.cut_start[i + 1]):
            cut = terms.cuts[entry]
            a, b, c = terms.triples[cut, 0], terms.triples[cut, 1], terms.triples[cut, 2]
            if i == c or (i == b and box.state[a] != OUT):  # its first client deals with a cut
                continue
            if (box.state[a] != OUT) + (box.state[b] != OUT) + (box.state[c] != OUT) >= 2:
                for corner in range(3):
                    if box.state[terms.triples[cut, corner]] == FREE:
                        box.items[box.place[terms.triples[cut, corner]]].stake += (
                            _CUT_STAKE * terms.penalty[cut]
                        )
            if _eagerness(box, c) > min(_eagerness(box, a), _eagerness(box, b)):
                a, b = (c, b) if _eagerness(box, a) < _eagerness(box, b) else (a, c)
            refund += _keep_apart(box, a, b, terms.penalty[cut])
    for pair in range(len(terms.pairs)):
        a, b = terms.pairs[pair, 0], terms.pairs[pair, 1]
        if box.state[a] == FREE and box.state[b] == FREE:
            if terms.pairs[pair, 2]:
                share = (_eagerness(box, a) - _eagerness(box, b)) / 2
                _charge(box, a, share)
                _charge(box, b, -share)
            else:
                refund += _keep_apart(box, a, b, math.inf)
    return refund


@inlined
def _keep_apart(box: Box, a: int, b: int, penalty: float) -> float:
    if box.state[a] == OUT or box.state[b] == OUT:
        return 0.0
    share = penalty
    if box.state[a] == FREE and box.state[b] == FREE:
        share = max(0.0, min(penalty, _eagerness(box, a), _eagerness(box, b)))
    _charge(box, a, share)
    _charge(box, b, share)
    return share


@helper
def choose_prices(space: Space, terms: Terms, box: Box, count: int) -> None:
    """The clients that the parent's prices prefer say how the cost changes across the box."""
    lp, types, rows = box.lp, len(terms.most), len(box.lp.price)
    mass, steepest, variables = 0.0, 0.0, rows
    for row in range(rows):
        lp.fixed[row] = lp.cost[row] = 0.0
    for at in range(count):
        item = box.items[at]
        if item.state == IN or item.net < 0:
            own = space.metric.mass[item.client]
            mass += own
            for axis in range(space.axes if own > 0 else 0):
                lp.cost[types + axis] += item.slope[axis]
                steepest = max(steepest, abs(item.slope[axis]) / own)
        for row in range(rows):
            entry = space.demand[item.client, row] if row < types else item.offset[row - types]
            lp.column[variables, row] = entry
            lp.fixed[row] += entry * (item.state == IN)
        lp.cost[variables] = item.cost
        variables += item.state == FREE
    for k in range(types):
        lp.low[k], lp.high[k] = terms.least[k], terms.most[k]
    mass = mass if mass > 0 else 1.0
    for axis in range(space.axes):
        lp.cost[types + axis] /= mass
        lp.high[types + axis] = mass * box.half[axis]
        lp.low[types + axis] = -lp.high[types + axis]
    find_prices(lp, variables, types, _DEAREST_OFFSET * steepest)


@helper
def bound_of(
    space: Space, terms: Terms, box: Box, count: int, refund: float
) -> tuple[float, float]:
    """The bound without the regions, and about how much of it a smaller box would regain."""
    price, types = box.lp.price, len(terms.most)
    bound, size, pull, blurred, doubt = -refund, refund, 0.0, 0.0, 0.0
    for k in range(types):
        bound -= price[k] * (terms.most[k] if price[k] > 0 else terms.least[k])
        size += abs(price[k]) * terms.most[k]
    for axis in range(AXES):
        box.tilt[axis] = 0.0
        pull += abs(price[types + axis]) if axis < space.axes else 0.0
    for at in range(count):
        item, swing = box.items[at], 0.0
        mass = space.metric.mass[item.client]
        net = item.cost - pull * item.drift
        for k in range(types):
            net += price[k] * space.demand[item.client, k]
            item.stake += abs(price[k]) * space.demand[item.client, k]
        for axis in range(space.axes):
            net += price[types + axis] * item.offset[axis]
            size += abs(price[types + axis] * item.offset[axis])
            item.stake += abs(price[types + axis] * item.offset[axis])
            blurred += abs(item.slope[axis]) + mass * pull
            swing += abs(item.slope[axis] - mass * price[types + axis]) * box.half[axis]
        size += abs(net) + abs(item.cost) + abs(terms.profit[item.client]) + swing
        item.net, item.flip = net, max(0.0, abs(net) - swing)
        item.taken = item.state == IN or net < 0
        share = float(item.taken)
        if item.state == FREE and abs(net) < swing:  # in or out, it counts alike
            share = (swing - net) / (2 * swing)
            bound, doubt = bound + (net - swing) / 2, doubt + (swing - abs(net)) / 2
        else:
            bound += share * net
        doubt += share * pull * item.drift
        for axis in range(space.axes):
            box.tilt[axis] += share * (item.slope[axis] - mass * price[types + axis])
    for axis in range(space.axes):
        bound -= abs(box.tilt[axis]) * box.half[axis]
        doubt += abs(box.tilt[axis]) * box.half[axis]
    return bound - ROUNDING * size - space.blur * blurred, doubt


@helper
def region_bonus(terms: Terms, box: Box) -> tuple[float, int]:
    """The most that a centroid in the box earns, and the dearest region whose edge crosses it."""
    earned, crossing = 0.0, -1
    for region in range(len(terms.bonus)):
        meets, covers, bonus = True, True, terms.bonus[region]
        for axis in range(AXES):
            low, high = terms.regions[region, 0, axis], terms.regions[region, 1, axis]
            meets &= low < box.high[axis] and box.low[axis] < high
            covers &= low <= box.low[axis] and box.high[axis] <= high
        if covers or (meets and bonus > 0):
            earned += bonus
        if meets and not covers and (crossing < 0 or abs(bonus) > abs(terms.bonus[crossing])):
            crossing = region
    return earned, crossing
