"""The files that `--out` and `--plot` ask for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from mccp.cli.terminal import say
from mccp.io import outputs
from mccp.io.outputs.own_files import ensure_replaceable, side_files
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.report.drawing import PLOT_SUFFIXES, draw_zones, ensure_drawable
from mccp.report.drawing.tiles import base_map
from mccp.report.saving import PLAN_SUFFIXES, REPORT_SUFFIXES, ensure_suffix, save_plan

# Seconds to write one client; and to draw, once and per client.
_WRITING = {".xlsx": 1.2e-4, ".gpkg": 7e-5, ".geojson": 3e-5, ".csv": 8e-6, ".json": 1e-6}
_DRAWING = 1.0, 3e-5


@dataclass
class Writing:
    outs: list[Path]
    plots: list[Path]
    tiles: str | None = None
    _inputs: list[Path] = field(default_factory=list)

    def ensure_paths(
        self, inputs: Iterable[Path], tables: tuple[str, ...] = PLAN_SUFFIXES,
        pictures: tuple[str, ...] = PLOT_SUFFIXES, has_skipped: bool = False,
    ) -> None:  # fmt: skip
        """Before anything is read."""
        base_map(self.tiles)
        self._inputs = list(inputs)
        for paths, suffixes in (self.outs, tables), (self.plots, pictures):
            for path in paths:
                ensure_suffix(path, suffixes)
                is_plan = tables == PLAN_SUFFIXES
                targets = outputs.files_of(path, has_skipped) if is_plan else [path]
                ensure_replaceable(targets, self._inputs)

    def ensure_possible(self, instance: Instance) -> None:
        for path in self.outs:
            outputs.ensure_possible(path, instance)
            if instance.is_network:  # which has further tables
                ensure_replaceable(outputs.files_for(path, instance), self._inputs)
        for path in self.plots:
            ensure_drawable(path, instance)

    def seconds_for(self, clients: int) -> float:
        """About how long the writing takes."""
        rates = [_WRITING.get(path.suffix.lower()) for path in self.outs]
        drawings = len(self.plots) + sum(p.suffix.lower() in REPORT_SUFFIXES for p in self.outs)
        return drawings * (_DRAWING[0] + _DRAWING[1] * clients) + clients * sum(filter(None, rates))

    def each(self, write: Callable[[Path], list[Path]]) -> "Written":
        """Write every output, the quickest first. An earlier one that stays is marked."""
        done = Written()
        paths = (
            sorted(self.outs, key=lambda path: _WRITING.get(path.suffix.lower(), 1)) + self.plots
        )
        failed = list[Path]()  # their messages say that they are not new
        for place, path in enumerate(paths):
            try:
                done.files += write(path)
            except InputError as error:
                done.faults.append(str(error))
                failed += [path, *side_files(path)]
            except KeyboardInterrupt:
                done.faults.append(f"stopped before writing {', '.join(map(str, paths[place:]))}.")
                break
        for path in paths:
            try:
                done.outdated += outputs.retire(path, [*done.files, *failed], self._inputs)
            except InputError as error:
                done.faults.append(str(error))
        return done

    def plan(self, instance: Instance, result: Result, nearest: bool) -> "Written":
        """Without a solution only JSON is written, unless the `nearest` plan is asked for."""
        has_plan = result.assignment is not None or (nearest and result.nearest is not None)

        def write(path: Path) -> list[Path]:
            if not has_plan and path.suffix.lower() != ".json":
                return []
            (save_plan if path in self.outs else draw_zones)(path, instance, result, self.tiles)
            return outputs.files_for(path, instance)

        return self.each(write)


@dataclass
class Written:
    files: list[Path] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    outdated: list[Path] = field(default_factory=list)

    def tell(self) -> None:
        if self.outdated:
            say(f"outdated    marked as of an earlier run: {', '.join(map(str, self.outdated))}")
        if self.files:
            say(f"wrote       {', '.join(map(str, self.files))}")
        if self.faults:
            raise InputError(" ".join(self.faults))
