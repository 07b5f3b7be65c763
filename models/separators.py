"""Keep zones in one piece by separator cuts, added as answers break them (Carvajal et al. 2013).

If every way from a unit to a site leads through a set of other units, the site can serve that
unit only if it serves one of the set.
"""

from dataclasses import replace

import numpy as np

from mccp.models.columns import ArcColumns
from mccp.models.program import Program
from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.graphs import beside, pieces
from mccp.problem.instance import Instance

_UNITS_PER_PIECE = 5  # that get a cut; the cuts of a large piece are much alike


class Separators:
    def __init__(self, instance: Instance, arcs: ArcColumns) -> None:
        self._instance, self._arcs = instance, arcs
        self._column, self._client, self._site, self._placed, *_ = arcs
        self._rows: dict[tuple[int, ...], tuple[Ints, Floats, float]] = {}
        self._added = 0

    def accepts(self, values: Floats) -> bool:
        """If not, the cuts that the answer breaks are kept for `with_cuts`."""
        instance, assignment = self._instance, self._arcs.assignment(values)
        stray, piece = instance.contiguity.strays(instance, assignment)
        for number in np.unique(piece[stray]):
            inside = piece == number
            site, around = int(assignment[inside][0]), beside(instance.adjacency, inside)
            side = pieces(instance.adjacency, around)
            separator = around & beside(
                instance.adjacency, side == side[instance.contiguity.site_units[site]]
            )
            # A site nearby would otherwise take over the same zone.
            alike = (assignment == site) & (side == side[instance.contiguity.site_units[site]])
            for other in np.union1d(
                np.flatnonzero(alike[instance.contiguity.site_units]), [site]
            ).tolist():
                self._cut(np.flatnonzero(inside & stray)[:_UNITS_PER_PIECE], separator, other)
        return not stray.any()

    def _cut(self, units: Ints, separator: Flags, site: int) -> None:
        if (self._placed[separator] == site).any():
            return
        own = np.flatnonzero(self._site == site)
        through = self._column[own[separator[self._client[own]]]]
        for unit in units.tolist():
            arc, is_fixed = self._column[own[self._client[own] == unit]], self._placed[unit] == site
            if len(arc) or is_fixed:
                signs = np.append(np.ones(len(through)), -np.ones(len(arc)))
                columns = np.append(through, arc)
                self._rows.setdefault(
                    (is_fixed, *columns.tolist()), (columns, signs, float(is_fixed))
                )

    def with_cuts(self, program: Program) -> Program | None:
        """The program with the separator cuts found since the last call; None if there are none."""
        new, self._added = list(self._rows.values())[self._added :], len(self._rows)
        if not new:
            return None
        columns, signs, least = zip(*new, strict=True)
        ends = program.row_start[-1] + np.cumsum(list(map(len, columns)))
        return replace(
            program,
            row_start=np.append(program.row_start, ends),
            column=np.concatenate([program.column, *columns]),
            value=np.concatenate([program.value, *signs]),
            row_lower=np.append(program.row_lower, least),
            row_upper=np.append(program.row_upper, np.full(len(new), np.inf)),
        )
