"""What `mccp solve` does: check the outputs, read, solve with progress, write, and sum up."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mccp.cli.options import InstanceOptions
from mccp.cli.summary import summarise
from mccp.cli.terminal import STARTED, say, show_lines, show_table
from mccp.cli.writing import Writing
from mccp.io.atomic import ensure_writable
from mccp.methods.entry.request import Request
from mccp.methods.entry.solving import solve_request
from mccp.methods.watchers import Progress, Watchers
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import DISTANCE
from mccp.problem.wording import number, percent
from mccp.report.drawing import draw_curve
from mccp.report.overview import how_read
from mccp.report.ranges import range_columns
from mccp.report.saving import PLAN_SUFFIXES
from mccp.runtime.budget import Budget
from mccp.runtime.interruption import ENDING_SIGNALS, stopping_on

_EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}
_PIPED_PROGRESS_SECONDS = 5.0
_TABLE_SECONDS = 0.2  # to show the table of a range of p


@dataclass
class SolveJob:
    file: Path
    given: InstanceOptions
    request: Request
    writing: Writing
    lbd: bool = False
    nearest: bool = False

    def carry_out(self) -> int:
        """Read, solve and write. Return the exit code."""
        values = self.given.p_values()
        sweep = values if values and len(values) > 1 else None
        self.request.validated()
        self._check_outputs(sweep is not None)
        instance = self.given.read(self.file)
        clock = Budget(started=STARTED)
        with stopping_on(ENDING_SIGNALS, clock.stop):
            return self._sweep(instance, sweep, clock) if sweep else self._single(instance, clock)

    def _check_outputs(self, sweep: bool) -> None:
        inputs = self.given.inputs(self.file)
        if isinstance(self.request.warm_start, str):
            inputs.append(Path(self.request.warm_start))
        if self.request.solver_log is not None:
            ensure_writable(Path(self.request.solver_log), inputs)
        tables = (".csv", ".xlsx") if sweep else PLAN_SUFFIXES
        self.writing.ensure_paths(inputs, tables, has_skipped=self.given.values["skip_bad_rows"])

    def _single(self, instance: Instance, clock: Budget) -> int:
        self.writing.ensure_possible(instance)
        limit, request = self.request.seconds_for(instance), self.request
        if request.time_limit is not None:
            after = self.writing.seconds_for(instance.n_clients)
            request = request._replace(time_limit=max(limit / 2, limit - after))
        elif limit < math.inf:  # a default limit is for the solve, however long reading took
            request = request._replace(time_limit=limit + clock.elapsed())
        with _progress(instance) as progress:
            result = solve_request(request, instance, clock, Watchers(progress))
        written = self.writing.plan(instance, result, self.nearest)
        summarise(instance, result, self.lbd)  # after the files, as a closed pipe ends the command
        if result.nearest is not None and not self.nearest:
            say("note: With --nearest, --out and --plot write the plan that breaks least.", True)
        written.tell()
        return _EXIT_CODES[result.status]

    def _sweep(self, instance: Instance, values: range, clock: Budget) -> int:
        import pandas as pd

        from mccp.io.outputs.delimited import write_csv
        from mccp.io.outputs.sheets import write_table
        from mccp.scenarios.ranges import solve_range

        request = self.request
        if (limit := request.time_limit) is not None:
            after = self.writing.seconds_for(0) + _TABLE_SECONDS
            request = request._replace(time_limit=max(limit / 2, limit - after))
        results = solve_range(
            instance, values, request, clock, lambda name: _progress(instance, f"{name}: ")
        )
        if len(results) < len(values):
            say(
                f"warning: only {len(results)} of {len(values)} values of p fit into the time.",
                True,
            )
        columns = range_columns(instance, results)
        frame = pd.DataFrame(columns)
        del columns["message"]
        shown: dict[str, Any] = {"p": str, "status": str, "gap": percent}
        shown |= {name: percent for name in columns if name.startswith("share_")}
        rows = zip(*(map(shown.get(k, number), cells) for k, cells in columns.items()), strict=True)

        def write(path: Path) -> list[Path]:
            if path in self.writing.plots:
                draw_curve(path, instance, results)
            elif path.suffix.lower() == ".csv":
                write_csv(path, frame)
            else:
                write_table(path, "cost by p", frame)
            return [path]

        written = self.writing.each(write)
        show_lines(how_read(instance, with_notes=False))
        show_table([name.replace("_", " ") for name in columns], rows, left=2)
        written.tell()
        codes = {_EXIT_CODES[result.status] for result in results}
        return 0 if 0 in codes else max(codes)


@contextlib.contextmanager
def _progress(instance: Instance, prefix: str = "") -> Iterator[Callable[[Progress], None]]:
    """A live line on a terminal; elsewhere a plain line now and then."""

    def describe(now: Progress) -> str:
        # While the first aim is open, a bound on the cost would mislead.
        is_telling = instance.goal == DISTANCE and bool(now.lower_bound)
        bound = f", lower bound {number(now.lower_bound)}" if is_telling else ""
        return f"{prefix}best {number(now.objective)}{bound}"

    if sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.SpinnerColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.description}"),
        )
        bar = bars.Progress(*columns, console=Console(stderr=True), transient=True)
        task = bar.add_task(f"{prefix}searching")
        bar.start()
        try:
            yield lambda now: bar.update(task, description=describe(now))
        finally:
            with contextlib.suppress(OSError):  # the terminal may be gone
                bar.stop()
        return
    due = 0.0

    def log(now: Progress) -> None:
        nonlocal due
        if now.objective is not None and now.seconds >= due:
            due = now.seconds + _PIPED_PROGRESS_SECONDS
            say(f"{now.seconds:6.1f} s  {describe(now)}", error=True)

    yield log
