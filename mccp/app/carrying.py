"""Carry a plan and its locks into another file, where row numbers would name other clients."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mccp.app.project import State
from mccp.app.reading import TABLES, Reading
from mccp.app.step import Step
from mccp.io.dataset import dataset_of
from mccp.io.keys import Keys, Trust
from mccp.problem.arrays import Floats

Names = Mapping[str, str]  # from an old id to a new one


def carried(earlier: Step, state: State, reading: Reading) -> State:
    """`state` has other files or options than `earlier`, and `reading` is its reading.

    Rows that have no ids are matched by their coordinates. What matches nothing is dropped.
    """
    if earlier.state.plan is None or earlier.reading.instance is None:
        return state
    clients = _names(earlier.reading, reading, "clients")
    centres = _names(earlier.reading, reading, "sites")
    if clients is None and centres is None:
        return state
    if earlier.reading.instance.centres.are_free:
        centres = None
    options = dict(state.options)
    if centres is not None and reading.file_of("sites") is None:  # these name clients
        rules = earlier.state.options.keys() & {"required", "forbidden"}
        options |= {rule: earlier.state.options[rule] for rule in rules}
    return renamed(replace(state, plan=earlier.state.plan, options=options), clients, centres)


def renamed(state: State, clients: Names | None, centres: Names | None) -> State:
    """With other ids in the plan and the options. None leaves those of one kind as they are."""
    plan, options = state.plan, dict(state.options)
    assert plan is not None
    if clients is not None:
        plan = plan._replace(clients=tuple(clients.get(name, "") for name in plan.clients))
    if centres is not None:
        plan = plan._replace(centres=tuple(centres.get(name, "") for name in plan.centres))
        for rule in "required", "forbidden":
            if ids := [centres[name] for name in options.pop(rule, ()) if name in centres]:
                options[rule] = ids
    return replace(state, plan=plan, options=options)


def _source(reading: Reading, role: str) -> tuple[object, ...]:
    """What decides the rows of the clients or the sites, and their ids."""
    role = role if reading.file_of(role) else "clients"
    chosen = reading.options.get("columns", {}).get("id" if role == "clients" else "site_id")
    return reading.file_of(role), reading.options.get(TABLES[role][1]), chosen


def _names(old: Reading, new: Reading, role: str) -> Names | None:
    """None if the ids themselves say who is who."""
    if _source(old, role) == _source(new, role):
        return None
    before, old_points = _rows(old, role)
    if new.instance is None:
        return {} if _only_counts(before) else None
    after, new_points = _rows(new, role)
    is_same_table = _source(old, role)[:2] == _source(new, role)[:2]
    if is_same_table and len(before.ids) == len(after.ids):
        return dict(zip(before.ids, after.ids, strict=True))
    if not (_only_counts(before) or _only_counts(after)):
        return None
    here, there = _by_place(before.ids, old_points), _by_place(after.ids, new_points)
    return {here[place]: there[place] for place in here.keys() & there.keys()}


def _rows(reading: Reading, role: str) -> tuple[Keys, Floats | None]:
    instance = reading.instance
    assert instance is not None
    points = instance.points if role == "clients" else instance.site_points
    return dataset_of(instance).readout.keys_of(role), points


def _only_counts(keys: Keys) -> bool:
    return keys.own.first_row is not None or keys.own.trust == Trust.CONTENT


def _by_place(ids: Sequence[str], points: Floats | None) -> dict[tuple[float, ...], str]:
    """The rows that have a place to themselves."""
    if points is None:
        return {}
    places = list(map(tuple, points.tolist()))
    counts = Counter(places)
    return {place: name for place, name in zip(places, ids, strict=True) if counts[place] == 1}
