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
from mccp.heuristics.layouts.completion import with_more_centres
from mccp.io.atomic import ensure_writable
from mccp.io.outputs.overview import how_read
from mccp.io.outputs.ranges import range_columns
from mccp.methods.entry.request import Request
from mccp.methods.entry.solving import solve_request
from mccp.methods.watchers import Progress, Watchers
from mccp.plotting import draw_curve
from mccp.plotting.reports import PLAN_SUFFIXES
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import DISTANCE
from mccp.problem.result import Result
from mccp.problem.wording import number, percent
from mccp.runtime.budget import Budget
from mccp.runtime.interruption import ENDING_SIGNALS, stopping_on

_EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}
_PIPED_PROGRESS_SECONDS = 5.0
_FIRST_PLAN = 5e-5  # seconds per client: with less, a p would end without a plan
_TABLE_SECONDS, _LEAST_SECONDS = 0.2, 0.05  # of a range of p: to show its table, and for one p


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

        results = self._solve_each(instance, values, clock)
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

    def _solve_each(self, instance: Instance, values: range, clock: Budget) -> list[Result]:
        """Solve the ends of the range, then its middle and so on, until the time is up.

        With a goal, p rises instead, and each starts from the last plan. So the curve is monotone.
        """
        request, limit, longest = self.request, self.request.time_limit, 0.0
        results, least = list[Result](), _LEAST_SECONDS + _FIRST_PLAN * instance.n_clients
        order = sorted(
            range(len(values)), key=lambda k: -(k & -k) if 0 < k < len(values) - 1 else -2e9
        )
        order = sorted(order) if (has_goal := instance.goal != DISTANCE) else order
        if limit is not None:
            limit = max(limit / 2, limit - self.writing.seconds_for(0) - _TABLE_SECONDS)
        for done, p in enumerate(values[k] for k in order):
            left = math.inf if limit is None else limit - clock.elapsed()
            if results and (clock.stop.is_set() or left < longest):
                break
            if limit is not None:
                request = request._replace(time_limit=max(least, left / (len(values) - done)))
            own, each = Budget(stop=clock.stop), instance.with_p(p)
            last = results[-1].assignment if has_goal and results else None
            start = None if last is None else with_more_centres(each, last)
            with _progress(instance, f"p = {p}: ") as progress:
                results.append(solve_request(request, each, own, Watchers(progress), start))
            longest = min(own.elapsed(), left / 2) if done else 0.0  # the first loads the code
        return sorted(results, key=lambda result: result.p or 0)


@contextlib.contextmanager
def _progress(instance: Instance, prefix: str = "") -> Iterator[Callable[[Progress], None]]:
    """A live line on a terminal; elsewhere a plain line now and then."""

    def describe(now: Progress) -> str:
        # While the first aim is open, a bound on the cost would mislead.
        is_telling = instance.goal == DISTANCE and bool(now.lower_bound)
        bound = f", lower bound {number(now.lower_bound)}" * is_telling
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
