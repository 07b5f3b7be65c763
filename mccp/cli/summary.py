"""What `mccp solve` prints about its result."""

import re

from mccp.cli.terminal import say, show_lines, show_table
from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import centre_columns
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.problem.wording import number
from mccp.report.overview import how_read
from mccp.report.terminal import LISTED_CENTRES, answer, gap_in_words

_CERTIFYING = "auto", "exact"  # their gap says more than the papers' LBD does
_WIDE_GAP = 0.02  # the search is rarely this far from the optimum


def cost_parts(costs: dict[str, float]) -> str:
    parts = ", ".join(f"{name} {number(value)}" for name, value in costs.items())
    return f" ({parts})" if len(costs) > 1 else ""


def _wide_gap_advice(result: Result) -> str:
    remedy = "More time may narrow it."
    if "variant" in result.costs:
        remedy = "A variant's bound comes from its linear relaxation, or from the plain problem."
    elif (
        result.bound_kind in ("nearest_site", "nearest_neighbour")
        and result.method not in _CERTIFYING
    ):
        remedy = "--bound lagrangian gives a stronger one."
    return f"The bound may be the weak side, and the answer much nearer to the best. {remedy}"


def summarise(instance: Instance, result: Result, lbd: bool) -> None:
    for warning in result.warnings:
        say(f"warning: {warning}", error=True)
    for note in (note for note in result.notes if note not in instance.notes):
        say(f"note: {note}", error=True)
    details = result.details
    lines = answer(instance, result, with_spread=dataset_of(instance).table is not None)
    if gap_in_words(result) and (result.gap or 0) > _WIDE_GAP:
        lines[""] = _wide_gap_advice(result)
    if result.lbd is not None and (lbd or result.method not in _CERTIFYING):
        lines["LBD"] = f"{result.lbd:.2f}% above {number(result.lbd_bound)} ({result.lbd_kind})"
    if start := details.get("start"):
        repaired = ", repaired" if start["repaired"] else ""
        lines["start"] = (
            f"{start['method']}{repaired}: {number(start['objective'])} in {start['seconds']:.1f} s"
        )
    if "help" in details:
        lines["help"] = details["help"]
    if "arcs_kept" in details:
        lines["arcs"] = (
            f"{details['arcs_kept']} of {details['arcs_total']} kept, {details['arcs_fixed']} fixed"
        )
    lines["time"] = f"{result.seconds:.1f} s with {result.method}"
    if "build_seconds" in details:
        lines["time"] += (
            f" (building {details['build_seconds']:.1f} s, solving "
            f"{details['solve_seconds']:.1f} s)"
        )
    show_lines(lines | how_read(instance, with_notes=False))
    if (
        result.assignment is not None
        and dataset_of(instance).table is not None
        and 0 < (result.p or 0) <= LISTED_CENTRES
    ):
        centres = centre_columns(instance, result.assignment, result.quantities.flows)
        names = [
            name
            for name, cells in centres.items()
            if re.match("centre|nearest_|clients$|load|use_|max_", name)
            and any(c == c for c in cells)
        ][:9]
        rows = [
            [
                cell if isinstance(cell, str) else number(None if cell != cell else cell)
                for cell in row
            ]
            for row in zip(*(centres[name] for name in names), strict=True)
        ]
        say("")
        show_table(names, rows)
