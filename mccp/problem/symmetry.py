"""Half a matrix of distances: recognise one, and mirror it."""

import numpy as np

from mccp.problem.arrays import Floats, Ints
from mccp.problem.distances import Distances, MatrixDistances, SparseDistances
from mccp.problem.errors import InputError

_FEWEST_PLACES = 3  # between two, one free direction may be chance


def mirrored(distances: Distances) -> Distances:
    """A pair that is missing or 0 in one direction gets the distance of the other."""
    if distances.shape[0] != distances.shape[1]:
        raise InputError(
            "symmetric needs the same places as clients and sites, not {} and {}.".format(
                *distances.shape
            )
        )
    if isinstance(distances, MatrixDistances):
        there, back = distances.matrix, distances.matrix.T
        return MatrixDistances(np.where(_lacks(there) & np.isfinite(back), back, there))
    assert isinstance(distances, SparseDistances)
    row, column = np.divmod(distances.keys[:-1], distances.shape[1])
    pairs = first_given(
        np.append(row, column), np.append(column, row), np.tile(distances.values[:-1], 2)
    )
    return SparseDistances(*pairs, distances.shape)


def first_given(row: Ints, column: Ints, value: Floats) -> tuple[Ints, Ints, Floats]:
    """Of the entries of each pair, the first that is positive and finite, or else the least."""
    order = np.lexsort((np.isinf(value), _lacks(value), column, row))
    first = np.append(True, (np.diff(row[order]) != 0) | (np.diff(column[order]) != 0))
    return row[order[first]], column[order[first]], value[order[first]]


def empty_half(distances: Distances, sites: Ints) -> float | None:
    """0 or infinity, if every pair of places has that in one direction, as half a matrix does.

    `sites` holds the column of each row's place. The order of the rows does not matter.
    """
    if len(sites) < _FEWEST_PLACES:
        return None
    if isinstance(distances, SparseDistances):
        row, column = np.divmod(distances.keys[:-1], distances.shape[1])
        other = np.argsort(sites)[column]
        there, back = distances.values[:-1], distances.between(other, sites[row])
        return _filler(there[row != other], back[row != other])
    rows, filler = np.arange(len(sites)), None
    for part, there in distances.blocks(sites):
        back, apart = distances.between(rows[None], sites[part, None]), part[:, None] != rows
        if not (_lacks(there) | _lacks(back))[apart].all():
            return None
        filler = _filler(there[apart], back[apart]) if filler is None else filler
    return filler


def _filler(there: Floats, back: Floats) -> float | None:
    given = ~_lacks(there)
    return float(back[given].min()) if given.any() and _lacks(back[given]).all() else None


def _lacks(values: Floats) -> np.ndarray:
    return np.asarray((values == 0) | np.isinf(values))
