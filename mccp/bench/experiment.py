"""A stored experiment as an object: its runs, and the tables and figures of its report."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from mccp.bench.config_views import matching
from mccp.bench.figures import Picture
from mccp.bench.instance_table import instance_table
from mccp.bench.markup import Table
from mccp.bench.planning import Entry, Plan
from mccp.bench.report import Analysis, write_files
from mccp.bench.store import Store, rebuilt_instance
from mccp.io.result import result_from
from mccp.problem.arrays import one_or_more
from mccp.problem.display import PLAIN_TEXT
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.result import Result


class Experiment:
    """The runs of an experiment, from `run_experiment` or `load_experiment`.

    A notebook shows its finding and its table by method.

    Attributes
    ----------
    folder : pathlib.Path
        Where the runs are stored.
    runs : pandas.DataFrame
        A row for each finished run, as in `results.csv`.
    finding : str
        Which method leads, and whether that is significant.
    notes : list of str
        What to keep in mind when reading the figures.
    tables : dict of Table
        The report's tables, by the names of their files.
    figures : mapping of matplotlib.figure.Figure
        The report's figures, by the names of their files. Each is drawn when it is first asked for.

    Examples
    --------
    These examples go on from that of `run_experiment`.

    >>> study.runs["method"].tolist()
    ['exact', 'greedy', 'exact', 'greedy']
    >>> study.figures["by-size"].savefig("quality.pdf")
    """

    def __init__(self, analysis: Analysis, plan: Plan | None = None) -> None:
        self._analysis, self._plan = analysis, plan or analysis.plan
        self.folder, self.runs = analysis.folder, analysis.runs.reset_index(drop=True)
        self.finding, self.notes = analysis.summary.finding, analysis.summary.notes

    def __repr__(self) -> str:
        methods, instances = (self.runs[name].nunique() for name in ("method", "instance"))
        return (
            f"Experiment({self._plan.name!r}, {len(self.runs)} runs of {methods} methods on "
            f"{instances} instances)"
        )

    def _repr_html_(self) -> str:
        finding = self._analysis.mathematics.as_html(self.finding)
        table = self.tables["by-method"]._repr_html_()
        return f'<p class="{PLAIN_TEXT}">{finding}</p>{table}'

    @cached_property
    def tables(self) -> dict[str, Table]:
        return dict(self._analysis.tables)

    @cached_property
    def figures(self) -> Mapping[str, Figure]:
        return _Figures(self._analysis.pictures)

    def table(
        self,
        columns: str | Sequence[str] | None = None,
        *,
        methods: str | Sequence[str] = "*",
        groups: str | Sequence[str] = "*",
    ) -> Table:
        """Make a table with the instances down the side, and some figures under each method.

        Parameters
        ----------
        columns
            For each method, any of "best", "mean", "worst", "spread", "lbd", "gap",
            "above_best_known", "seconds", "time_to_best", "solved" and "goal". For the instance,
            "clients", "p", "best_known" and "lower_bound". By default the best, mean and seconds.
        methods, groups
            Labels, in this order. `*` matches any text.

        Returns
        -------
        Table

        Raises
        ------
        InputError
            If a column, a method or a group is unknown.

        Examples
        --------
        >>> study.table(["clients", "best"], methods="exact").header
        ['instance', 'n', 'exact best']
        """
        runs, entries = self._analysis.done, self._plan.entries
        every = list(dict.fromkeys(entry.method for entry in entries))
        chosen = matching(one_or_more(groups), list(runs["group"].unique()), "group")
        runs = pd.concat(runs[runs["group"] == group] for group in chosen)
        names = None if columns is None else one_or_more(columns)
        table = instance_table(runs, matching(one_or_more(methods), every, "method"), names)
        return replace(table, mathematics=self._analysis.mathematics)

    def result(self, instance: str, method: str, seed: int | None = None) -> Result:
        """Return the result of one run.

        Parameters
        ----------
        instance, method, seed
            As in `runs`. Without a seed, the method's first.

        Returns
        -------
        Result

        Raises
        ------
        InputError
            If there is no such run, or it has failed.

        Examples
        --------
        >>> study.result("tight20_p3", "exact").status
        'optimal'
        """
        entry = self._entries(instance=instance, method=method, seed=seed)[0]
        record = Store(self.folder).load(entry.key) or {"error": "it has not been run yet"}
        if record.get("result") is None:
            raise InputError(f"{instance}, {method}: has no result: {record['error']}.")
        return result_from(record["result"], f"{instance}, {method}")

    def instance(self, name: str) -> Instance:
        """Return an instance, read or generated anew.

        Parameters
        ----------
        name
            As in `runs`.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If its files have changed or are gone. A folder holds no instance or function that was
            given as an object, so only the experiment that `run_experiment` returns has those.

        Examples
        --------
        >>> study.instance("tight20_p3")
        Instance(cpmp, 20 clients, 20 sites, p=3, types=1)
        """
        store, keys = Store(self.folder), [each.key for each in self._entries(instance=name)]
        task = self._plan.tasks.get(keys[0])
        for record in filter(None, map(store.load, keys)):
            return rebuilt_instance(store, name, record, task and task.recipe)
        raise InputError(f"{name}: no run of it has finished yet.")

    def learn(self, path: str | os.PathLike[str], *, seed: int = 0) -> None:
        """Train the reduction `learned` on the best plan of each instance. It needs scikit-learn.

        Parameters
        ----------
        path
            The model's file, which is JSON.
        seed
            The same seed gives the same model.

        Raises
        ------
        InputError
            If no plain CPMP or MCCP instance has been solved.

        Examples
        --------
        >>> study.learn("arcs.json")
        """
        from mccp.bench.learning import learn

        learn(self.folder, seed, lambda _: None, self.instance).save(Path(path))

    def write_report(self) -> None:
        """Write report.html, results.csv, and the tables and figures as files, into the folder."""
        write_files(self._analysis)

    def _entries(self, **wanted: object) -> list[Entry]:
        entries = self._plan.entries
        for key, value in wanted.items():
            known = dict.fromkeys(getattr(entry, key) for entry in entries)
            if value is not None and value not in known:
                raise InputError(unknown_choice(key, value, map(str, known)))
            entries = [each for each in entries if value in (None, getattr(each, key))]
        return entries


class _Figures(Mapping[str, Figure]):
    def __init__(self, pictures: Mapping[str, Picture]) -> None:
        self._pictures, self._drawn = pictures, dict[str, Figure]()

    def __getitem__(self, name: str) -> Figure:
        if name not in self._pictures:
            raise KeyError(unknown_choice("figure", name, self._pictures))
        if name not in self._drawn:
            self._drawn[name] = self._pictures[name].draw()
        return self._drawn[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._pictures)

    def __len__(self) -> int:
        return len(self._pictures)

    def __repr__(self) -> str:
        return f"Figures({', '.join(self)})"


def load_experiment(folder: str | os.PathLike[str]) -> Experiment:
    """Open the folder of an experiment, finished or not. Nothing is run or written.

    Parameters
    ----------
    folder
        As written by `run_experiment` or `mccp run`, in this release or an earlier one.

    Returns
    -------
    Experiment

    Raises
    ------
    InputError
        If the folder holds no experiment, or no finished run.

    Examples
    --------
    >>> load_experiment("runs/first")
    Experiment('first', 4 runs of 2 methods on 2 instances)
    """
    return Experiment(Analysis(Path(folder).absolute()))
