"""An interior-point method for the master problem (Mehrotra 1992).

Its duals lie deep inside the optimal face, so few clusters tie in the pricing, and it can stop at
any gap. Nothing rests on its accuracy: the duals are only multipliers.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mccp.problem.arrays import Array, Floats, Ints
from mccp.runtime.compiled import helper, kernel, natural, vectorised

_MOST_STEPS = 60
_TO_THE_BOUNDARY = 0.99
_WILD = 1e30  # rounding has led the method astray
_TRUSTED = 10  # after very short steps, the second-order term would lead far astray
_LOST_PIVOT = 1e-14  # a share of the diagonal entry: the row depends on earlier ones


class Optimum(NamedTuple):
    primal: Floats
    dual: Floats
    value: float


class _Matrix(NamedTuple):
    start: Ints  # by columns, each with its rows in order
    row: Ints
    value: Floats
    first: Ints  # the normal matrix holds a row from this column to the diagonal,
    offset: Ints  # and entry (i, j) is at offset[i] + j
    factor: Floats


def solve_lp(
    matrix: sparse.csc_array, cost: Floats, wanted: Floats, guess: Floats, unit: float,
    tolerance: float, halt: Array,
) -> Optimum:  # fmt: skip
    """Minimise `cost @ x`, with `matrix @ x == wanted` and x >= 0, to a gap of `tolerance`.

    The duals are about `unit` from `guess`. It is quickest if rows that share columns are close.
    """
    matrix.sort_indices()
    start, row = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    first, rows = np.arange(len(wanted)), np.arange(len(wanted))
    np.minimum.at(first, row, np.repeat(row[start[:-1]], np.diff(start)))
    ends = np.cumsum(rows - first + 1)
    packed = _Matrix(start, row, matrix.data, first, ends - 1 - rows, np.empty(ends[-1]))
    by_column, by_row = np.zeros((7, len(cost))), np.zeros((2, len(wanted)))
    shifted = (cost - matrix.T @ guess) / unit
    _solve(packed, shifted, wanted, tolerance / unit, by_column, by_row, halt)
    if not np.abs(by_row[0]).max() < _WILD:
        return Optimum(np.zeros(len(cost)), guess, math.inf)
    return Optimum(by_column[0], guess + unit * by_row[0], float(cost @ by_column[0]))


@kernel
def _solve(
    matrix: _Matrix, cost: Floats, wanted: Floats, tolerance: float, by_column: Floats,
    by_row: Floats, halt: Array,
) -> None:  # fmt: skip
    x, slack, dx, ds = by_column[0], by_column[1], by_column[2], by_column[3]
    ratio, error, aim, y, dy = by_column[4], by_column[5], by_column[6], by_row[0], by_row[1]
    count, lowest = len(cost), 0.0
    for j in range(count):
        lowest = min(lowest, cost[j])
    for j in range(count):
        slack[j] = max(cost[j], 0.0) + 1 - lowest
        x[j] = 0.1 * (1 - lowest) / slack[j]
    primal_left = dual_left = 1.0  # the shares of the first infeasibilities
    for _ in range(_MOST_STEPS):
        gap = 0.0
        for j in range(count):
            gap, ratio[j], aim[j] = gap + x[j] * slack[j], x[j] / slack[j], 0.0
            error[j] = cost[j] - slack[j] - _priced(matrix, j, y)
        if halt[0] or max(gap, (primal_left + dual_left) * len(y) * (1 - lowest)) < tolerance:
            return
        _factorise(matrix, ratio)
        primal, dual = _direction(matrix, wanted, by_column, dy)
        predicted, primal, dual = 0.0, min(1, primal), min(1, dual)
        for j in range(count):
            predicted += (x[j] + primal * dx[j]) * (slack[j] + dual * ds[j])
        centre = max(gap * min(1, predicted / gap) ** 3, tolerance / 4) / count
        trust = min(1, _TRUSTED * primal * dual)
        for j in range(count):
            aim[j] = centre - trust * dx[j] * ds[j]
        primal, dual = _direction(matrix, wanted, by_column, dy)
        primal, dual = min(1, _TO_THE_BOUNDARY * primal), min(1, _TO_THE_BOUNDARY * dual)
        if not (primal + dual > 0 and gap < _WILD):
            return
        for j in range(count):
            x[j], slack[j] = x[j] + primal * dx[j], slack[j] + dual * ds[j]
        for i in range(len(y)):
            y[i] += dual * dy[i]
        primal_left, dual_left = primal_left * (1 - primal), dual_left * (1 - dual)


@helper
def _priced(matrix: _Matrix, j: int, y: Floats) -> float:
    total = 0.0
    for at in range(matrix.start[j], matrix.start[j + 1]):
        total += matrix.value[at] * y[natural(matrix.row[at])]
    return total


@vectorised
def _dot(a: Floats, i: int, b: Floats, j: int, count: int) -> float:
    total = 0.0
    for step in range(count):
        total += a[np.uint64(i + step)] * b[np.uint64(j + step)]
    return total


@helper
def _factorise(matrix: _Matrix, ratio: Floats) -> None:
    """Cholesky's factor of A diag(ratio) A', with the inverses of its pivots on the diagonal."""
    start, row, value, first, offset, factor = matrix
    for at in range(len(factor)):
        factor[at] = 0.0
    for j in range(len(ratio)):
        for at in range(start[j], start[j + 1]):
            base, scaled = offset[row[at]], ratio[j] * value[at]
            for other in range(np.uint64(start[j]), np.uint64(at + 1)):
                factor[np.uint64(base + row[other])] += scaled * value[other]
    for i in range(len(first)):
        own = offset[i]
        for j in range(first[i], i):
            low = max(first[i], first[j])
            known = _dot(factor, own + low, factor, offset[j] + low, j - low)
            factor[own + j] = (factor[own + j] - known) * factor[offset[j] + j]
        pivot = factor[own + i] - _dot(factor, own + first[i], factor, own + first[i], i - first[i])
        factor[own + i] = 1 / math.sqrt(pivot) if pivot > _LOST_PIVOT * factor[own + i] else 0.0


@helper
def _direction(
    matrix: _Matrix, wanted: Floats, by_column: Floats, dy: Floats
) -> tuple[float, float]:
    """Newton's step towards `x * slack == aim`, and the longest primal and dual steps."""
    x, slack, dx, ds = by_column[0], by_column[1], by_column[2], by_column[3]
    ratio, error, aim = by_column[4], by_column[5], by_column[6]
    start, row, value, first, offset, factor = matrix
    for i in range(len(dy)):
        dy[i] = wanted[i]
    for j in range(len(x)):
        pushed = ratio[j] * error[j] - aim[j] / slack[j]
        for at in range(start[j], start[j + 1]):
            dy[natural(row[at])] += value[at] * pushed
    for i in range(len(dy)):
        known = _dot(factor, offset[i] + first[i], dy, first[i], i - first[i])
        dy[i] = (dy[i] - known) * factor[offset[i] + i]
    for i in range(len(dy) - 1, -1, -1):
        dy[i] = step = dy[i] * factor[offset[i] + i]
        for j in range(first[i], i):
            dy[np.uint64(j)] -= step * factor[np.uint64(offset[i] + j)]
    primal = dual = math.inf
    for j in range(len(x)):
        ds[j] = error[j] - _priced(matrix, j, dy)
        dx[j] = aim[j] / slack[j] - x[j] - ratio[j] * ds[j]
        if not math.isfinite(dx[j]):
            return 0.0, 0.0
        primal = min(primal, -x[j] / dx[j]) if dx[j] < 0 else primal
        dual = min(dual, -slack[j] / ds[j]) if ds[j] < 0 else dual
    return primal, dual
