"""`run_experiment` and `tune`: the commands `mccp run` and `mccp tune`, for Python."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from mccp.bench import tuning
from mccp.bench.config import ConfigSource, config_path
from mccp.bench.experiment import Experiment
from mccp.bench.planning import Plan, plan_experiment
from mccp.bench.provenance import foreign_runs
from mccp.bench.report import Analysis, write_files
from mccp.bench.runner import run_missing
from mccp.bench.store import claim_folder, default_folder
from mccp.problem.errors import InputError
from mccp.problem.wording import counted


def run_experiment(
    config: str | os.PathLike[str] | Mapping[str, object],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    redo: bool = False,
    mix: bool = False,
    progress: Callable[[str], object] | None = None,
) -> Experiment:
    """Do the runs of an experiment that are missing, and write its report.

    Each run is stored when it ends, so after an interruption the same call does only the rest.

    Parameters
    ----------
    config
        A TOML file, or a dictionary with its keys. In a dictionary, a function may stand for any
        "module:function", and an `Instance` for an entry of "instances" or for its "path", under
        the key "instance". Paths start from the working folder.
    out
        The experiment's folder. For a file, by default `runs/` and its name.
    workers, scheduler
        The runs at once, by default the cores over a run's threads; or a Dask scheduler's address.
    retry_failed
        Repeat the runs that crashed, hung or were refused.
    redo, mix
        Where stored runs come from other code of mccp, or from another reading of the files: run
        them anew, or go on beside them.
    progress
        Called with a line of text as each run ends, such as `print`.

    Returns
    -------
    Experiment

    Raises
    ------
    InputError
        If the config or a file is wrong, or the folder holds foreign runs. Nothing has run then.

    Warns
    -----
    UserWarning
        If a run has crashed, hung or been refused. The others go on.

    Examples
    --------
    >>> config = {
    ...     "name": "first",
    ...     "generate": [{"family": "tight", "clients": [20, 30], "p": 3, "fill": 0.7}],
    ...     "methods": [{"name": "exact"}, {"name": "greedy"}],
    ... }
    >>> study = run_experiment(config, out="runs/first")
    >>> study
    Experiment('first', 4 runs of 2 methods on 2 instances)
    """
    plan, foreign = plan_experiment(config), foreign_runs(redo, mix)
    folder = _folder_for(config, out)
    claim_folder(folder, config_path(config))
    run_missing(plan, folder, workers, scheduler, retry_failed, _as_lines(progress), foreign)
    write_files(analysis := Analysis(folder))
    if (failures := analysis.tables.get("failures")) is not None:  # a notebook shows no progress
        first = ", ".join(failures.rows[0])
        count = counted(len(failures.frame), "run")
        warnings.warn(f'{count} failed; see tables["failures"]. The first: {first}', stacklevel=2)
    return Experiment(analysis, plan)


def tune(
    config: str | os.PathLike[str] | Mapping[str, object],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    redo: bool = False,
    mix: bool = False,
    progress: Callable[[str], object] | None = None,
) -> tuning.Tuned:
    """Search a method's parameters on training instances, and test the winner on others.

    It needs Optuna. The folder gets the experiments `train` and `test`, for `load_experiment`.

    Parameters
    ----------
    config
        A TOML file of a tuning, or a dictionary with its keys.
    out, workers, scheduler, retry_failed, redo, mix, progress
        As for `run_experiment`.

    Returns
    -------
    Tuned

    Raises
    ------
    InputError
        If the config is wrong, or an instance is in both sets.

    Examples
    --------
    >>> small = {"family": "tight", "clients": 20, "p": 3, "fill": 0.7}
    >>> config = {
    ...     "method": {"name": "vf"},
    ...     "search": {"gamma": [0, 0.9]},
    ...     "train": {"generate": [small]},
    ...     "test": {"generate": [small | {"seed": 1}]},
    ... }
    >>> tuned = tune(config, out="runs/tuning")
    >>> len(tuned.trials)
    3
    """
    folder, foreign = _folder_for(config, out), foreign_runs(redo, mix)

    def carry_out(plan: Plan, part: Path) -> None:
        claim_folder(folder, config_path(config))
        run_missing(plan, part, workers, scheduler, retry_failed, _as_lines(progress), foreign)

    return tuning.tune(config, folder, carry_out)


def _folder_for(config: ConfigSource, out: str | os.PathLike[str] | None) -> Path:
    if out is None and isinstance(config, Mapping):
        raise InputError('name a folder for the runs, as in out="runs/first".')
    return (default_folder(config_path(config)) if out is None else Path(out)).absolute()


def _as_lines(progress: Callable[[str], object] | None) -> Callable[[int, int, float, str], None]:
    def tell(done: int, total: int, _: float, line: str) -> None:
        if progress is not None and done:
            progress(f"[{done}/{total}] {line}")

    return tell
