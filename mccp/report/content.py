"""What is said of a plan or a comparison. The terminal, the workbook, the page and the PDF show it.

The answer comes first, then what changes, then the figures. Bounds and methods come last.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mccp.io.outputs.measures import demand_in_words, demand_units, many, measure_name
from mccp.io.outputs.unserved import reasons_in_words
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import DISTANCE
from mccp.problem.result import Result
from mccp.problem.scoring import GIVEN
from mccp.report import figures
from mccp.report.aims import broken_in_words, lead, left_uncounted
from mccp.report.case import Case, NoPlan
from mccp.report.changes import Change
from mccp.report.figures import Figure, Row, rows_of
from mccp.report.networks import plants_in_words, splits_in_words
from mccp.report.overview import certainty, how_read, question, verdict

CERTAINTY = "Could a plan be better?"


class Failures(NamedTuple):
    """What happens to a plan when one of its centres fails, the worst first."""

    plan: str
    centres: list[str]
    columns: list[Row]  # each with a value per centre
    remarks: list[str]  # per centre: why it has no figures, or that they are not proven
    finding: str

    def texts(self) -> list[tuple[str, ...]]:
        """Per centre: its name, its figures and its remark."""
        columns = (column.texts() for column in self.columns)
        return list(zip(self.centres, *columns, self.remarks, strict=True))


@dataclass(eq=False)
class Report:
    """The first case that has a plan is the one that the others are compared with."""

    instance: Instance
    cases: Sequence[Case | NoPlan]
    name: str | None = None  # of a comparison
    failures: Sequence[Failures] = field(default_factory=list)

    @staticmethod
    def of_plan(instance: Instance, result: Result) -> "Report":
        plan, today = Case("Plan", instance, result), instance.current
        is_new = result.method != GIVEN or (plan.assignment != today).any()
        has_today = instance.today.is_given and (today >= 0).any() and is_new
        return Report(instance, [*([Case.of_today(instance)] if has_today else []), plan])

    @property
    def is_comparison(self) -> bool:
        return self.name is not None

    @cached_property
    def plans(self) -> list[Case]:
        return [case for case in self.cases if isinstance(case, Case)]

    @property
    def main(self) -> Case:
        """The plan that is shown first: the new one, or the base of a comparison."""
        solved = (case for case in self.plans if case.result.method != GIVEN)
        return next(solved, self.plans[0]) if self.is_comparison else self.plans[-1]

    @property
    def today(self) -> Case | None:
        """Today's plan, where a single plan is compared with it."""
        return self.plans[0] if len(self.plans) > 1 and not self.is_comparison else None

    @cached_property
    def changes(self) -> dict[Case, Change]:
        return {case: Change(self.plans[0], case, self.is_comparison) for case in self.plans[1:]}

    @property
    def title(self) -> str:
        return self.name or lead(self.main)

    @property
    def headings(self) -> list[str]:
        """The columns' headings, one for each case."""
        return [
            case.name + (" (no plan)" if isinstance(case, NoPlan) else "") for case in self.cases
        ]

    @property
    def warning(self) -> str:
        """It stands above everything else."""
        return "" if self.is_comparison or not self.main.violations else verdict(self.main.result)

    def sentences(self, case: Case | NoPlan) -> list[str]:
        """What a case comes to. The title has said that of a single plan already."""
        if isinstance(case, NoPlan):
            return [case.why]
        found = [f"{lead(case)}."] if self.is_comparison or case is not self.main else []
        found += left_uncounted(case.instance) if case is self.main else []
        found += self.changes[case].sentences() if case in self.changes else []
        if case.violations:
            found.append(broken_in_words(case))
        return found

    @property
    def answers(self) -> dict[str, str]:
        """By case. A single plan comes before today's."""
        cases = self.cases if self.is_comparison else self.cases[::-1]
        found = {case.name: " ".join(text) for case in cases if (text := self.sentences(case))}
        return found | {
            f"If a centre of “{each.plan}” fails": each.finding for each in self.failures
        }

    def _rows(self, figures_of: Callable[[Case], Iterable[Figure]]) -> list[Row]:
        return rows_of([list(figures_of(c)) if isinstance(c, Case) else [] for c in self.cases])

    def _in_words(self, describe: Callable[[Case], str]) -> dict[str, str]:
        return {case.name: text for case in self.plans if (text := describe(case))}

    @cached_property
    def _leaves_out(self) -> bool:
        return any(case.left_out.any() for case in self.plans)

    @cached_property
    def figures(self) -> dict[str, list[Row]]:
        """Under their headings."""
        changes, reference = self.changes, self.plans[0].name if self.plans else ""
        with_plants = any(len(case.instance.plants) for case in self.plans)
        groups = {
            "Cost": self._rows(lambda case: figures.cost_figures(case, with_plants)),
            f"Change from {reference}": self._rows(
                lambda case: figures.change_figures(changes[case]) if case in changes else ()
            ),
            "Service": self._rows(lambda case: figures.service_figures(case, self._leaves_out)),
            "Centres": self._rows(figures.centre_figures),
            "Plants": self._rows(figures.plant_figures),
        }
        if self.instance.goal != DISTANCE:  # the cost is then not the answer
            groups = {"Service": []} | groups
        return {title: rows for title, rows in groups.items() if rows}

    @property
    def bands_title(self) -> str:
        unit = demand_units(self.instance)[0]
        what = f"Demand ({unit})" if self.instance.n_types > 1 else "Demand"
        return f"{what} by {measure_name(self.instance).replace('time', 'travel time')}"

    @cached_property
    def bands(self) -> list[Row]:
        edges = figures.band_edges(self.plans) if self.plans else []
        rows = self._rows(lambda case: figures.band_figures(case, edges, self._leaves_out))
        return [row for row in rows if any(row.values) or not row.label.startswith("over")]

    @property
    def bounds(self) -> list[Row]:
        return self._rows(figures.bound_figures)

    @property
    def unserved(self) -> dict[str, str]:
        left = ((case, case.instance, case.left_out > 0) for case in self.plans)
        return {
            case.name: f"{many(int(rows.sum()), 'client')}, with "
            f"{demand_in_words(instance, case.demand - case.served)}"
            + reasons_in_words(instance, case.assignment, case.flows)
            for case, instance, rows in left
            if rows.any() and instance.may_leave_out
        }

    @property
    def question(self) -> dict[str, str]:
        asked = {name.capitalize(): text for name, text in question(self.instance).items() if text}
        own = [
            f"{case.name}: {case.changes}"
            for case in self.cases
            if case.changes not in ("", case.name)
        ]
        return asked | ({"Scenarios": "\n".join(own)} if own else {})

    @property
    def certainty(self) -> dict[str, str]:
        shown = [c for c in self.plans if c.result.method != GIVEN or c is self.main]
        return {case.name: certainty(case.instance, case.result) for case in shown}

    @property
    def how_read(self) -> dict[str, str]:
        lines = {name.capitalize(): text for name, text in how_read(self.instance).items()}
        own = [
            f"{case.name}: {note}"
            for case in self.plans
            for note in (*case.instance.notes, *case.result.notes, *case.result.warnings)
            if note not in self.instance.notes
        ]
        return lines | ({"Remarks": "\n".join(own)} if own else {})

    @property
    def background(self) -> dict[str, dict[str, str]]:
        """The closing parts, under their headings."""
        parts = {
            "Where the goods come from": self._in_words(plants_in_words),
            "Clients with several centres": self._in_words(splits_in_words),
            "Who is not served": self.unserved,
            "Rules that are broken": {
                case.name: "\n".join(case.violations) for case in self.plans if case.violations
            },
            "The question": self.question,
            CERTAINTY: self.certainty,
            "How the files were read": self.how_read,
        }
        return {title: lines for title, lines in parts.items() if lines}
