"""Fix the columns that a reduction has settled, and keep what is left of a variant's rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mccp.models.matrix import optional_clients
from mccp.models.program import Program
from mccp.models.variants.extension import Extension
from mccp.models.variants.focus import Focus
from mccp.problem.arcs import Arcs, forced_sites, variables_of
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules.variant import row_tolerance

_SHIFT_ROUNDING = 1e-13  # of the fixed terms, whose sum has moved into a row's limits


class Part(NamedTuple):
    """The columns of `program` are a reduced model's, the variant's that are free, and slacks."""

    program: Program
    own: Ints  # the extension's columns of those that are free
    point: Floats  # every column's value, as far as it is fixed

    def point_with(self, values: Floats) -> Floats:
        """`values` begin with the variant's own columns."""
        point = self.point.copy()
        point[self.own] = values[: len(self.own)]
        return point


def part_for(
    extension: Extension, instance: Instance, arcs: Arcs, point: Floats, focus: Focus
) -> Part:
    """Return what to add to the plain model of these arcs. `point` is its start."""
    client, site, sites, placed, _, lanes = variables_of(instance, arcs)
    shared = np.concatenate([
        extension.arc_columns(client, site),
        extension.first_site + sites,
        extension.first_unserved + optional_clients(instance, placed),
        extension.first_supply + lanes.columns_among(extension.lanes),
    ])  # fmt: skip
    is_free = np.ones(len(shared), bool)
    is_free[len(client) : len(client) + len(sites)] = ~forced_sites(instance, arcs)[sites]
    settled = point.copy()
    settled[: extension.first_own] = 0
    settled[shared] = np.where(is_free, point[shared], 1)
    settled[extension.arc_columns(arcs.client[arcs.fixed], arcs.site[arcs.fixed])] = 1
    return _Remainder(extension, settled, shared, is_free, focus).part()


def part_for_plan(extension: Extension, point: Floats, focus: Focus) -> Part:
    """Return the program of the variant's own variables, with the whole plan fixed."""
    return _Remainder(
        extension, point.copy(), np.empty(0, np.int64), np.empty(0, bool), focus
    ).part()


class _Remainder:
    """It shrinks from all rows and free columns, to those that a solver needs to see."""

    def __init__(
        self, extension: Extension, point: Floats, shared: Ints, is_free: Flags, focus: Focus
    ) -> None:
        self._extension, self._point, self._focus = extension, point, focus
        self._shared, self._places = shared, np.flatnonzero(is_free)
        self._own = np.arange(extension.first_own, len(point))
        if focus.held is not None:
            self._own = self._own[~focus.held]
        self._lower, self._upper = extension.lower[self._own], extension.upper[self._own]
        self._matrix = extension.matrix[:, self._free()].tocsr()
        self._rows = np.arange(len(extension.row_lower))
        self._limits = self._limits_left()
        self._turn_single_rows_into_bounds()
        if focus.is_local:
            self._drop_what_is_apart()

    def _free(self) -> Ints:
        return np.append(self._shared[self._places], self._own)

    def _limits_left(self) -> tuple[Floats, Floats]:
        """Return the limits of the rows, less their fixed terms."""
        extension, rows, fixed = self._extension, self._rows, self._point.copy()
        fixed[self._free()] = 0
        used = np.flatnonzero(fixed)
        entries = extension.matrix[:, used]
        shift, terms = (entries @ fixed[used])[rows], (abs(entries) @ np.abs(fixed[used]))[rows]
        is_continuous = extension.row_is_continuous[rows]
        room = np.where((shift == shift.round()) | is_continuous, 0, _SHIFT_ROUNDING * terms)
        is_empty = np.diff(self._matrix.indptr) == 0
        room = np.where(
            is_empty, row_tolerance(terms, extension.row_scale[rows], is_continuous), room
        )
        return extension.row_lower[rows] - shift - room, extension.row_upper[rows] - shift + room

    def _turn_single_rows_into_bounds(self) -> None:
        """Only rows that the start keeps. Among others, this fixes all that needs a closed site."""
        matrix, count, (low, high) = self._matrix, len(self._places), self._limits
        rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
        rows = rows[matrix.indices[matrix.indptr[rows]] >= count]
        column, factor = (
            matrix.indices[matrix.indptr[rows]] - count,
            matrix.data[matrix.indptr[rows]],
        )
        least, most = np.sort([low[rows] / factor, high[rows] / factor], axis=0)
        value = self._point[self._own[column]]
        holds = (least <= value) & (value <= most)
        # A fractional bound on a whole variable is left to the solver's row, and its rounding.
        holds &= ~self._extension.integer[self._own[column]] | (
            (least == least.round()) & (most == most.round())
        )
        np.maximum.at(self._lower, column[holds], least[holds])
        np.minimum.at(self._upper, column[holds], most[holds])
        is_kept = np.ones(len(self._rows), bool)
        is_kept[rows[holds]] = False
        self._keep(is_kept, self._lower < self._upper)

    def _drop_what_is_apart(self) -> None:
        matrix, count = self._matrix, len(self._places)
        own = matrix[:, count:]
        graph = sparse.block_array([[None, own], [own.T, None]], format="csr")
        piece = connected_components(graph, directed=False)[1]
        touches_plan = np.diff(matrix[:, :count].indptr) > 0
        is_tied = np.isin(piece, piece[: len(self._rows)][touches_plan])
        self._keep(is_tied[: len(self._rows)], is_tied[len(self._rows) :])

    def _keep(self, rows: Flags, own: Flags) -> None:
        columns = np.flatnonzero(np.append(np.ones(len(self._places), bool), own))
        self._matrix, self._rows = self._matrix[np.flatnonzero(rows)][:, columns], self._rows[rows]
        self._own, self._lower, self._upper = self._own[own], self._lower[own], self._upper[own]
        self._limits = low, high = self._limits_left()
        is_needed = (np.diff(self._matrix.indptr) > 0) | (low > 0) | (high < 0)
        self._matrix, self._rows = self._matrix[np.flatnonzero(is_needed)], self._rows[is_needed]
        self._limits = low[is_needed], high[is_needed]

    def part(self) -> Part:
        extension, point, shared, own = self._extension, self._point, self._shared, self._own
        columns = np.append(shared, own)
        fixed = point.copy()
        fixed[columns] = 0
        place = np.append(self._places, len(shared) + np.arange(len(own))).astype(np.int32)
        program = Program(
            cost=extension.cost[columns],
            offset=extension.offset + float(extension.cost @ fixed),
            lower=np.append(np.zeros(len(shared)), self._lower),
            upper=np.append(np.ones(len(shared)), self._upper),
            integer=extension.integer[columns],
            row_start=self._matrix.indptr,
            column=place[self._matrix.indices],
            value=self._matrix.data,
            row_lower=self._limits[0],
            row_upper=self._limits[1],
            start=point[columns],
        )
        if self._focus.penalty is not None:
            program = with_elastic_rows(
                program, extension.row_scale[self._rows], self._focus.penalty
            )
        return Part(program, own, point)


def with_elastic_rows(program: Program, scale: Floats, penalty: float) -> Program:
    """Give each limit of a row a slack, in units of its `scale`. Any start is then a solution."""
    assert program.start is not None
    below, above = (
        np.flatnonzero(np.isfinite(each)) for each in (program.row_lower, program.row_upper)
    )
    rows, factor = np.append(below, above), np.append(scale[below], -scale[above])
    activity, count = program.matrix @ program.start, len(rows)
    lacking = np.append(program.row_lower[below], program.row_upper[above]) - activity[rows]
    slacks = sparse.csr_array((factor, (rows, np.arange(count))), (len(scale), count))
    matrix = sparse.hstack([program.matrix, slacks], format="csr")
    return Program(
        np.append(program.cost, np.full(count, penalty)),
        program.offset,
        np.append(program.lower, np.zeros(count)),
        np.append(program.upper, np.full(count, np.inf)),
        np.append(program.integer, np.zeros(count, bool)),
        matrix.indptr, matrix.indices, matrix.data, program.row_lower, program.row_upper,
        np.append(program.start, (lacking / factor).clip(min=0)),
    )  # fmt: skip
