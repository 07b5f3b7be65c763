"""Column generation at one node. Every round gives a bound, whatever its duals are."""

import math

import numpy as np

from mccp.bounds.clusters.columns import Columns
from mccp.bounds.clusters.master import Master, Node, Proof, Relaxed
from mccp.bounds.clusters.pricing import Effort
from mccp.problem.arrays import Array
from mccp.runtime.threads import Threads

_WIDENING, _AT_THE_EDGE = 2, 0.9  # a dual that has gone this far gets so much more reach
_MISSED = 0.003  # unless its row is kept to within this, as when no column may enter a region
_PRECISION = 0.04  # of the node's gap: this near to the relaxation's value, branching pays more
_SHARPNESS = 0.01  # of that, for the last solve of the master
_FINEST = 2e-8  # of the objective, since `optimal` needs 5e-8
# What a round may still gain, at first, as a share of the gap. The master and the pricing are
# solved to within a share of that.
_FIRST_GAIN, _FIRST_GAIN_AT_THE_ROOT, _ACCURACY = 0.3, 0.1, 0.3
_FIRST_VISITS, _MORE_VISITS = 1e5, 4  # in a tile: about a millisecond
_KEPT_PER_CLIENT, _LEAST_KEPT = 6, 300  # columns that a solved node hands on
_WHILE_SOLVING = 5  # times as many, or the same ones would go and come back for ever
_IDLE_ROUNDS = 12  # without a new column: rounding has the last word
_COLUMN_VISITS = 200  # solving the master takes about as long as this, for each column


class Generation:
    def __init__(self, master: Master, node: Node, cutoff: float) -> None:
        self._master, self._node = master, node
        self._reach, self._visits = master.first_reach(node.rows), _FIRST_VISITS
        share = _FIRST_GAIN if node.bound else _FIRST_GAIN_AT_THE_ROOT
        self._to_gain = max(share * (cutoff - node.bound), _FINEST * cutoff)
        self._best, self._idle = -math.inf, 0
        self._kept = _LEAST_KEPT + _KEPT_PER_CLIENT * master.pricing.instance.n_clients

    def advance(self, cutoff: float, threads: Threads, halt: Array) -> int:
        """Solve the master and price once. It returns the work, in visits."""
        master, node, accuracy = self._master, self._node, _ACCURACY * self._to_gain
        found = master.relax(node, self._reach, accuracy, halt)
        effort = Effort(self._visits, accuracy / master.most)
        priced = master.pricing.best(node.rows, found.duals, effort, threads, halt)
        bound = master.bound_from(node.rows, found.duals, priced.floors.min())
        if node.proof is None or bound > node.proof.bound:
            node.proof, node.bound = (
                Proof(found.duals, priced.floors, bound),
                max(node.bound, bound),
            )
        # What the bound would be, if the pricing has missed nothing where it was cut short.
        likely = master.bound_from(node.rows, found.duals, priced.lowest)
        precision = max(_PRECISION * (cutoff - found.value), _FINEST * cutoff)
        at_the_edge = np.abs(found.duals - node.duals) > _AT_THE_EDGE * self._reach
        at_the_edge &= found.missed > _MISSED
        is_held, has_new = bool(at_the_edge.any()), self._add(found, priced.columns)
        is_near = found.value - likely <= precision and not is_held
        was_misled = found.value < self._best - precision  # by columns that a pricing missed
        if likely > self._best - precision or was_misled or not has_new:
            node.duals, self._best = found.duals, likely
            self._reach = np.where(at_the_edge, _WIDENING, 1) * self._reach
        if likely - bound > precision / 2 and (is_near or likely > cutoff or not has_new):
            self._visits *= _MORE_VISITS
        elif not has_new:
            self._idle += not is_held
        left = max(found.value - self._best, is_held * self._to_gain / 2)
        self._to_gain = max(precision, min(self._to_gain, left))
        node.value, node.visits = found.value, priced.visits
        is_proven = is_near and found.value - node.proof.bound <= precision
        node.is_solved = not halt[0] and (is_proven or self._idle >= _IDLE_ROUNDS)
        work = priced.visits + _COLUMN_VISITS * len(node.columns)
        if node.is_solved:  # cuts and branches need to know which columns are really in use
            found = master.relax(node, self._reach, _SHARPNESS * precision, halt)
            node.value, node.shares = found.value, found.shares
            kept = np.argsort(-node.shares)[: self._kept]
            node.columns, node.shares = node.columns[kept], node.shares[kept]
        return work

    def _add(self, found: Relaxed, new: Columns) -> bool:
        """Whether any column was new. An interior solution ranks the old ones by reduced cost."""
        node, kept = self._node, np.argsort(-found.shares)[: _WHILE_SOLVING * self._kept]
        node.columns = Columns.joined([node.columns[kept], new]).distinct()
        node.shares = np.append(found.shares[kept], np.zeros(len(new)))[: len(node.columns)]
        return len(node.columns) > len(kept)
