"""Find the clusters of a tile whose value is below a bar, by halving boxes and fixing clients."""

import math
from typing import NamedTuple

import numpy as np

from mccp.bounds.clusters.box_bound import (
    FREE,
    IN,
    OUT,
    ROUNDING,
    Box,
    Terms,
    bound_of,
    choose_prices,
    distance_from,
    forget,
    linearise,
    misses_the_sphere,
    narrow,
    new_box,
    region_bonus,
    share_penalties,
)
from mccp.bounds.clusters.flips import Flips, Found, are_few, list_box, new_flips
from mccp.bounds.clusters.space import AXES, Space
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.metric import GREAT_CIRCLE
from mccp.runtime.compiled import helper, inlined, kernel, record_type

_MOST_SETS = 500  # a box with no more is listed, as that is quicker than two more bounds
# A box is halved if that would regain this share of the slack. Otherwise a client is decided, and
# the share wanes, since that may gain nothing where many clients are alike.
_VAGUE, _WANING = 0.6, 0.88
_UNSURE_REGION = 0.2  # of the slack: for a bonus of this size, a box is split at the region's edge
_EVENING = 0.3  # of the slack: it is added to each flip, when a client is chosen
_VISITS_PER_CLIENT = 10  # bounding a box takes about as long as this, for each of its clients
_HASTE = 4  # once the effort is spent, the bar falls so much more often, and further each time
_SMALLEST = 1000  # in blurs: a smaller box would be mostly rounding
_FINEST = 0.005  # of its clients' mean offset, or boxes along the bar's contour would never end
_REACH_PARTS = 16  # a longest distance halves a box until it spans about this part of it
_DEEPEST, _LISTED_PER_CLIENT, _LEAST_LISTED = 2000, 100, 200_000  # the room on the stack

_CASE = record_type([
    ("low", np.float64, AXES), ("high", np.float64, AXES),
    ("bound", np.float64),  # its parent's
    ("vague", np.float64),  # the share of the slack for which its box is halved
    ("first", np.int64), ("count", np.int64),  # its parent's clients, in `listed`
    ("client", np.int64), ("state", np.int64),  # the one that it settles, if any
])  # fmt: skip


class Work(NamedTuple):
    """The arrays of one thread."""

    box: Box
    flips: Flips
    cases: Array  # a stack
    prices: Floats  # for each case, its parent's
    listed: Ints  # 2 * client, plus 1 if it is in
    most_sets: float


def new_work(space: Space) -> Work:
    box, room = new_box(space), _LEAST_LISTED + _LISTED_PER_CLIENT * len(space.points)
    prices = np.zeros((_DEEPEST, len(box.lp.price)))
    return Work(
        box,
        new_flips(space),
        np.zeros(_DEEPEST, _CASE),
        prices,
        np.empty(room, np.int64),
        float(_MOST_SETS),
    )


@kernel
def search_tiles(
    space: Space, terms: Terms, work: Work, found: Found, tiles: Floats, bar: float, effort: float,
    retreat: float, halt: Array,
) -> tuple[float, int]:  # fmt: skip
    """A value that no cluster is below, unless it was found and all fit; and the visits.

    Once a tile has used `effort` visits, its bar falls: by `retreat`, and then ever faster. So the
    search ends soon, and still gives a bound.
    """
    floor, visits = bar, 0
    for tile in range(len(tiles)):
        found.bar[0] = bar
        for place in range(len(found.best)):
            found.best[place] = math.inf
        lowest, spent = _search(space, terms, work, found, tiles[tile], effort, retreat, halt)
        floor, visits = (
            min(floor, lowest, found.best[0] if len(found.best) else bar),
            visits + spent,
        )
    return floor, visits


@helper
def _search(
    space: Space, terms: Terms, work: Work, found: Found, tile: Floats, effort: float,
    retreat: float, halt: Array,
) -> tuple[float, int]:  # fmt: skip
    box, cases = work.box, work.cases
    _move(space, box, tile[0], tile[1])
    count = _candidates(space, terms, work, found.bar[0])
    for row in range(len(box.lp.price)):
        box.lp.price[row] = 0.0
    _push(work, 0, -math.inf, _VAGUE, 0, count)
    depth, visits, allowed, floor = 1, len(terms.profit), effort, math.inf
    while depth:
        depth -= 1
        bound, first = cases[depth].bound, cases[depth].first + cases[depth].count
        if visits > allowed:
            found.bar[0], allowed, retreat = (
                found.bar[0] - retreat,
                allowed + effort / _HASTE,
                _HASTE * retreat,
            )
        if bound >= found.bar[0]:
            continue
        is_full = depth + 2 > len(cases) or first + cases[depth].count > len(work.listed)
        if is_full or halt[0] or found.stored[0] < 0:
            floor = min(floor, bound)
            continue
        count = _open(space, terms, work, depth)
        visits += _VISITS_PER_CLIENT * cases[depth].count
        if count < 0:
            continue
        linearise(space, terms, box, count)
        refund = share_penalties(terms, box, count)
        forget(box, count)
        choose_prices(space, terms, box, count)
        own, doubt = bound_of(space, terms, box, count, refund)
        bonus, crossing = region_bonus(terms, box)
        own -= bonus
        slack = found.bar[0] - own
        if slack <= 0:
            continue
        count = _settle(work, count, slack, first)
        if are_few(box, work.flips, count, slack, work.most_sets):
            visits += list_box(space, terms, box, work.flips, found, count, own)
            continue
        vague = cases[depth].vague
        _push(work, depth, max(bound, own), vague, first, count)
        _push(work, depth + 1, max(bound, own), vague, first, count)
        if crossing >= 0 and abs(terms.bonus[crossing]) > max(doubt, _UNSURE_REGION * slack):
            _split_at_edge(work, depth, terms.regions[crossing])
        elif not _halve(space, work, depth, count, doubt > vague * slack):
            _decide_client(work, depth, count, slack)
        depth += 2
    return min(floor, found.bar[0]), visits


@inlined
def _move(space: Space, box: Box, low: Floats, high: Floats) -> None:
    for axis in range(AXES):
        box.low[axis], box.high[axis] = low[axis], high[axis]
        box.middle[axis] = (low[axis] + high[axis]) / 2
        box.half[axis] = (high[axis] - low[axis]) / 2 + space.blur


@helper
def _candidates(space: Space, terms: Terms, work: Work, bar: float) -> int:
    """List the clients that do not lose more in the tile than all the others can gain."""
    losses, count = work.flips.cost, 0
    slack = bar + region_bonus(terms, work.box)[0]
    size = abs(bar) + abs(slack)
    for i in range(len(terms.profit)):
        losses[i] = (
            space.metric.weight[i] * distance_from(space, work.box, i, -1.0) - terms.profit[i]
        )
        slack -= min(0.0, losses[i])
        size += max(0.0, terms.profit[i])
    for i in range(len(terms.profit)):
        if losses[i] < slack + ROUNDING * size:
            work.listed[count], count = 2 * i, count + 1
    return count


@helper
def _push(work: Work, depth: int, bound: float, vague: float, first: int, count: int) -> None:
    case, box = work.cases[depth], work.box
    case.vague = vague
    case.bound, case.first, case.count, case.client = bound, first, count, -1
    for axis in range(AXES):
        case.low[axis], case.high[axis] = box.low[axis], box.high[axis]
    for row in range(len(box.lp.price)):
        work.prices[depth, row] = box.lp.price[row]


@helper
def _open(space: Space, terms: Terms, work: Work, depth: int) -> int:
    """Make a case the box at hand. The number of its clients, or -1 if it has no cluster."""
    case, box, count = work.cases[depth], work.box, 0
    _move(space, box, case.low, case.high)
    if space.metric.kind == GREAT_CIRCLE and misses_the_sphere(space, box):
        return -1
    for row in range(len(box.lp.price)):
        box.lp.price[row] = work.prices[depth, row]
    for at in range(case.first, case.first + case.count):
        item = box.items[count]
        item.client, item.state = work.listed[at] >> 1, FREE + (work.listed[at] & 1)
        if item.client == case.client:
            item.state = case.state
        count += item.state != OUT
    return narrow(space, terms, box, count)


@helper
def _settle(work: Work, count: int, slack: float, first: int) -> int:
    """Fix the clients whose flip costs the whole slack, and list those that are left."""
    items, kept = work.box.items, 0
    for at in range(count):
        if items[at].state == FREE and items[at].flip >= slack:
            items[at].state = IN if items[at].taken else OUT
        if items[at].state != OUT:
            old, new = items[at], items[kept]
            new.client, new.state, new.taken = old.client, old.state, old.taken
            new.stake, new.flip = old.stake, old.flip
            work.listed[first + kept], kept = 2 * new.client + (new.state == IN), kept + 1
    return kept


@helper
def _split(work: Work, depth: int, axis: int, edge: float) -> None:
    """The side towards which the value falls comes first."""
    lower, upper = (depth + 1, depth) if work.box.tilt[axis] > 0 else (depth, depth + 1)
    work.cases[lower].high[axis] = work.cases[upper].low[axis] = edge


@helper
def _split_at_edge(work: Work, depth: int, region: Floats) -> None:
    for axis in range(AXES):
        for side in range(2):
            if work.box.low[axis] < region[side, axis] < work.box.high[axis]:
                _split(work, depth, axis, region[side, axis])
                return


@helper
def _halve(space: Space, work: Work, depth: int, count: int, is_vague: bool) -> bool:
    """False if a smaller box would gain too little."""
    box, longest, reach = work.box, 0, space.metric.reach
    for axis in range(AXES):
        longest = axis if box.half[axis] > box.half[longest] else longest
    for at in range(count if reach < math.inf and not is_vague else 0):
        far = distance_from(space, box, box.items[at].client, 1.0)
        near = distance_from(space, box, box.items[at].client, -1.0)
        is_vague |= box.items[at].taken and far > reach and _REACH_PARTS * (far - near) > reach
    spread = 0.0
    for at in range(count if is_vague else 0):
        spread += abs(space.points[box.items[at].client, longest] - box.middle[longest]) / count
    if not is_vague or box.half[longest] < max(_SMALLEST * space.blur, _FINEST * spread):
        return False
    _split(work, depth, longest, box.middle[longest])
    return True


@helper
def _decide_client(work: Work, depth: int, count: int, slack: float) -> None:
    """Branch on a free client whose flip is cheap, and that matters much to the others."""
    items, chosen, highest = work.box.items, -1, -1.0
    for at in range(count):
        score = items[at].stake / (items[at].flip + _EVENING * slack)
        if items[at].state == FREE and not score <= highest:
            chosen, highest = at, score
    later, sooner = work.cases[depth], work.cases[depth + 1]
    later.vague = sooner.vague = _WANING * later.vague
    later.client = sooner.client = items[chosen].client
    sooner.state, later.state = (IN, OUT) if items[chosen].taken else (OUT, IN)
