"""All that was made of the files, for `mccp inspect`."""

import numpy as np

from mccp.io.dataset import dataset_of
from mccp.io.readout import unused_columns
from mccp.io.units import unit_of
from mccp.problem.distances import PointDistances
from mccp.problem.instance import Instance
from mccp.problem.wording import Caution, amounts, counted, listed, number, span
from mccp.report.overview import how_read, question

_SAMPLES = 5
_MEASURES = {
    "euclidean": "straight lines",
    "floor": "straight lines, rounded down",
    "squared": "squared straight lines",
    "great_circle": "great circles",
}


def inspection(instance: Instance) -> dict[str, dict[str, str]]:
    """Lines by their names, under titles."""
    notes = [f"{'warning: ' if isinstance(note, Caution) else ''}{note}" for note in instance.notes]
    parts = {
        "The files": _files(instance) | {"notes": "\n".join(notes)},
        "The question": question(instance) | _totals(instance),
        "Distances": _distances(instance),
    }
    return {title: {k: v for k, v in lines.items() if v} for title, lines in parts.items()}


def _files(instance: Instance) -> dict[str, str]:
    readout = dataset_of(instance).readout
    unused = [
        f"{noun}: {listed(names, 30)}"
        for noun, keys, columns in readout.tables()
        if (names := unused_columns(keys, columns))
    ]
    lines = {"format": readout.format or "", **how_read(instance, with_notes=False)}
    return lines | {"not used": "\n".join(unused)}


def _totals(instance: Instance) -> dict[str, str]:
    clients, sites = range(instance.n_clients), range(instance.n_sites)
    lines = {"client ids": listed(map(instance.client_id, clients))}
    if instance.centres.are_sites:
        lines["site ids"] = listed(map(instance.site_id, sites))
        capacity = instance.loads.given.capacity[instance.usable_sites].sum(axis=0)
        if np.isfinite(capacity).all():
            lines["capacity"] = (
                f"{amounts(instance.type_names, capacity)} at all sites that may open"
            )
    if (instance.weight != 1).any():
        lines["weights"] = f"{span(instance.weight)}, {number(instance.weight.sum())} in all"
    if instance.contiguous:
        lines["neighbours"] = counted(instance.adjacency.nnz // 2, "pair")
    if instance.today.is_given:
        lines["today"] = f"{counted(int((instance.current >= 0).sum()), 'client')} with a centre"
    return lines


def _distances(instance: Instance) -> dict[str, str]:
    source, unit = instance.distances, unit_of(instance)
    lines = {"measure": _MEASURES[source.metric] if isinstance(source, PointDistances) else "given"}
    lines["unit"] = unit or "that of the files, which do not name it"
    if instance.crs is not None:
        lines["system"] = instance.crs.name
    if instance.points is not None:
        lines["extent"] = listed(span(axis) for axis in instance.points.T)
    count = min(_SAMPLES, instance.n_clients)
    clients = np.linspace(0, instance.n_clients - 1, count).round().astype(int)
    # Backwards and off the diagonal, so that a table that is turned or shifted would show.
    sites = np.linspace(instance.n_sites - 1, 0, count).round().astype(int)
    sites = np.where(sites == clients, (sites + 1) % instance.n_sites, sites)
    name = instance.site_id if instance.centres.are_sites else instance.client_id
    samples = (
        f"from {instance.client_id(i)} to {name(j)}: "
        + (f"{number(value)} {unit or ''}".strip() if np.isfinite(value) else "no way")
        for i, j, value in zip(clients, sites, source.between(clients, sites), strict=True)
    )
    return lines | {"samples": "\n".join(samples)}
