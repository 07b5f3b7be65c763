"""A comparison as data frames: the figures, each client's centre, each centre's load, failures."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mccp.io.dataset import dataset_of
from mccp.io.outputs.frames import own_frame, unused_name
from mccp.io.outputs.handover import Handover
from mccp.io.outputs.measures import centre_labels, demand_units, measure_name, titled
from mccp.io.units import unit_of
from mccp.problem.instance import Instance
from mccp.problem.solution import zones_of
from mccp.report.content import Report


def figures_frame(report: Report, as_text: bool = False) -> pd.DataFrame:
    """A row per figure, and a column per scenario."""
    rows = [row for group in (*report.figures.values(), report.bounds) for row in group]
    names, labels = [case.name for case in report.cases], [row.label for row in rows]
    cells = [row.texts() if as_text else row.values for row in rows]
    return pd.DataFrame(cells, pd.Index(labels, name="figure"), names, object if as_text else float)


def _ids(instance: Instance) -> list[str]:
    return [instance.client_id(i) for i in range(instance.n_clients)]


def clients_frame(report: Report) -> pd.DataFrame:
    """The base's own columns, the centre in each scenario, and then the distances."""
    base = dataset_of(report.instance)
    ids, ids_in = _ids(report.instance), {case: _ids(case.instance) for case in report.plans}
    frame = pd.DataFrame(index=ids) if base.table is None else own_frame(base.table).set_axis(ids)
    everyone = list(dict.fromkeys([*ids, *(name for each in ids_in.values() for name in each)]))
    frame = frame.reindex(everyone)
    if base.table is None or base.rows_are_renamed or len(everyone) > len(ids):
        frame.insert(0, unused_name("id", frame.columns), everyone)
    for case in report.plans:
        names = np.array([*map(case.instance.site_id, case.sites), None], object)
        zone = zones_of(case.assignment, case.sites)
        frame[unused_name(case.name, frame.columns)] = pd.Series(names[zone], ids_in[case], object)
    for case in report.plans:
        name = f"{titled(measure_name(case.instance), unit_of(case.instance))}: {case.name}"
        frame[unused_name(name, frame.columns)] = pd.Series(case.solution.distance, ids_in[case])
    return frame.reset_index(drop=True)


def centres_frame(report: Report) -> pd.DataFrame:
    """Each centre's load in each scenario. It is empty where the centre is closed."""
    names: dict[str, str] = {}
    loads: dict[str, pd.Series] = {}
    for case in report.plans:
        ids = list(map(case.instance.site_id, case.sites))
        names |= zip(ids, centre_labels(case.instance, case.sites), strict=True)
        for unit, load in zip(demand_units(case.instance), case.loads.T, strict=True):
            loads[f"{titled('load', unit)}: {case.name}"] = pd.Series(load, ids)
    columns = {"centre": pd.Series(list(names), list(names))}
    columns |= {"name": pd.Series(names)} if list(names) != list(names.values()) else {}
    return pd.DataFrame(columns | loads, list(names)).reset_index(drop=True)


def network_frames(report: Report) -> dict[str, pd.DataFrame]:
    """The flows, the inbound lanes and the plants of all scenarios, each under its name."""
    tables: dict[str, list[pd.DataFrame]] = {}
    for case in report.plans:
        for name, frame in Handover(case.instance, case.result).network_tables.items():
            frame.insert(0, "scenario", case.name)
            tables.setdefault(name, []).append(frame)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in tables.items()}


def failures_frame(report: Report) -> pd.DataFrame:
    """A row for each centre that fails."""

    def frames() -> Iterable[pd.DataFrame]:
        for each in report.failures:
            figures = {row.label: np.array(row.values, float) for row in each.columns}
            names = {"Scenario": each.plan, "Centre that fails": each.centres}
            yield pd.DataFrame(names | figures | {"Remark": each.remarks})

    return pd.concat(frames(), ignore_index=True) if report.failures else pd.DataFrame()
