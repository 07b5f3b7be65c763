"""What to do with a fractional solution of the master problem: add cuts, or branch."""

import math

import numpy as np
from scipy.cluster import hierarchy

from mccp.bounds.clusters.columns import AT_LEAST, AT_MOST, Columns, Count, Pair, Rows
from mccp.bounds.clusters.master import Master, Node
from mccp.problem.arrays import Array, Floats, Ints
from mccp.problem.rules.loads import typical_demand
from mccp.runtime.threads import Threads

_IN_USE = 2e-3  # an interior solution has a little of every column
_FRACTIONAL = 0.03
_LEAST_VIOLATION, _NEW_CUTS_PER_CLIENT, _TRIED_PER_CLIENT = 0.05, 2, 10
_REGIONS, _PAIRS = 4, 3  # that are tried
# A trial solves the master without pricing. Its duals get this many times the usual reach, and it
# stops at a share of the gap. A smaller gain than the last share counts as that.
_TRIAL_REACH, _TRIAL_ACCURACY, _LEAST_GAIN = 10, 0.005, 0.003
# Cuts leave one node where a branch leaves two, but they slow the pricing: at so many visits for
# each client, their gain counts half.
_CUTS_WEIGHT, _SLOW_PRICING = 1.5, 50_000


def in_use(node: Node) -> tuple[Columns, Floats]:
    return node.columns[node.shares > _IN_USE], node.shares[node.shares > _IN_USE]


def successors(master: Master, node: Node, gap: float, threads: Threads, halt: Array) -> list[Node]:
    """The node with more cuts, or its two branches: whichever raises the relaxation most.

    There are none if the solution is whole in all that can be branched on.
    """
    (columns, shares), instance = in_use(node), master.pricing.instance
    size = 1 + (instance.demand / typical_demand(instance)).sum(axis=1)
    limits: list[tuple[Count | Pair, ...]] = [*_region_branches(columns, shares)]
    limits += _pair_branches(columns, shares, node.rows, size)
    parent = master.with_cuts(node, np.empty((0, 3), np.int64))
    choices = [[parent.branch(side) for side in sides] for sides in limits]
    if len(triples := _violated_triples(columns, shares)):
        choices.append([master.with_cuts(node, triples)])

    def gain(child: Node) -> float:
        reach = _TRIAL_REACH * master.first_reach(child.rows)
        value = master.relax(child, reach, _TRIAL_ACCURACY * gap, halt).value
        return min(max(value - node.value, _LEAST_GAIN * gap), gap)

    def score(children: list[Node]) -> float:
        if len(children) == 2:
            return math.sqrt(gain(children[0]) * gain(children[1]))
        slowness = node.visits / (_SLOW_PRICING * instance.n_clients)
        return (gain(children[0]) - _LEAST_GAIN * gap / 2) * _CUTS_WEIGHT / (1 + slowness)

    return choices[int(np.argmax(threads.map(score, choices)))] if choices else []


def _violated_triples(columns: Columns, shares: Floats) -> Ints:
    """Broken subset-row cuts (Jepsen and others 2008), few enough for a quick pricing."""
    members = columns.members.toarray()
    together, found = members.T @ (shares[:, None] * members), []
    split = (together > _LEAST_VIOLATION) & (together < 1 - _LEAST_VIOLATION)
    for a in np.flatnonzero(split.any(axis=1)):
        mates, own = a + 1 + np.flatnonzero(split[a, a + 1 :]), members[:, a] > 0
        held = members[own][:, mates]
        excess = together[np.ix_(mates, mates)] - 2 * held.T @ (shares[own, None] * held) - 1
        excess = np.triu(excess + together[a, mates] + together[a, mates, None], 1)
        b, c = np.nonzero(excess > _LEAST_VIOLATION)
        for at in np.argsort(-excess[b, c])[:_TRIED_PER_CLIENT]:
            found.append((-excess[b[at], c[at]], a, mates[b[at]], mates[c[at]]))
    uses, seen, chosen = np.zeros(len(together), np.int64), set[bytes](), []
    for _, *triple in sorted(found):
        pattern = (members[:, triple].sum(axis=1) >= 2).tobytes()  # twins of a cut add little
        if uses[triple].max() < _NEW_CUTS_PER_CLIENT and pattern not in seen:
            uses[triple] += 1
            seen.add(pattern)
            chosen.append(triple)
    return np.array(chosen, np.int64).reshape(-1, 3)


def _region_branches(columns: Columns, shares: Floats) -> list[tuple[Count, Count]]:
    """Boxes with a fractional number of centroids, far from the others so that none slips out.

    They hold the nodes of a Ward tree over the centroids.
    """
    if len(columns) < 2:
        return []
    centre, found = columns.centre, []
    boxes = [np.array([each, each]) for each in centre]
    for a, b in hierarchy.ward(centre)[:-1, :2].astype(int):
        boxes.append(
            np.array([np.minimum(boxes[a][0], boxes[b][0]), np.maximum(boxes[a][1], boxes[b][1])])
        )
    for box in boxes:
        away = np.maximum(box[0] - centre, centre - box[1]).max(axis=1)
        count = float(shares[away <= 0].sum())
        if (doubt := abs(count - round(count))) > _FRACTIONAL and (away > 0).any():
            margin = away[away > 0].min() / 2
            found.append((-doubt * margin, int(count), box + np.array([[-margin], [margin]])))
    found.sort(key=lambda each: each[0])
    return [
        (Count(AT_MOST, count, box), Count(AT_LEAST, count + 1, box))
        for _, count, box in found[:_REGIONS]
    ]


def _pair_branches(
    columns: Columns, shares: Floats, rows: Rows, size: Floats
) -> list[tuple[Pair, Pair]]:
    """Pairs that share a cluster about half of the time. Large clients are hard to replace."""
    together = (columns.members.T @ columns.members.multiply(shares[:, None])).tocoo()
    doubt = np.minimum(together.data, 1 - together.data)
    wanted = (doubt > _FRACTIONAL) & (together.row < together.col)
    a, b = together.row[wanted], together.col[wanted]
    found, used = list[tuple[Pair, Pair]](), set[int]()
    known = {pair[:2] for pair in rows.pairs}
    for at in np.argsort(-doubt[wanted] * np.minimum(size[a], size[b])):
        if len(found) == _PAIRS:
            break
        if (pair := (int(a[at]), int(b[at]))) not in known and used.isdisjoint(pair):
            found.append((Pair(*pair, 0), Pair(*pair, 1)))
            used.update(pair)
    return found
