"""From a project of format 1, whose files were read with less inferred and fewer questions.

Each state gets the options that keep its reading, so that its plan and its figures stay.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mccp.app.carrying import renamed
from mccp.app.project import FORMAT_VERSION, Project, State
from mccp.app.reading import Reading
from mccp.io.columns import NO_COLUMN
from mccp.io.dataset import dataset_of
from mccp.io.keys import Keys, Trust
from mccp.io.once import Memory
from mccp.problem.errors import InputError, TwoReadings
from mccp.problem.instance import Instance


def migrate(project: Project, memory: Memory) -> None:
    if project.format_version < FORMAT_VERSION:
        project.state = _migrated(project, project.state, memory)
        for name, state in project.scenarios.items():
            project.scenarios[name] = _migrated(project, state, memory)
        project.format_version = FORMAT_VERSION


def _migrated(project: Project, state: State, memory: Memory) -> State:
    """A state without a plan has no figures to keep, and is read as any file is."""
    if state.plan is None:
        return state
    reading = Reading(project, state, memory)
    if (found := _literal_reading(reading)) is None:
        return state
    options, instance = found
    try:
        reading.read(options | {"required": [], "forbidden": []})
    except InputError:
        options["skip_bad_rows"] = True
    readout = dataset_of(instance).readout
    clients, sites = (_from_row_numbers(readout.keys_of(role)) for role in ("clients", "sites"))
    centres = None if instance.centres.are_free else sites
    return renamed(replace(state, options=options), clients, centres)


def _literal_reading(reading: Reading) -> tuple[dict[str, Any], Instance] | None:
    """Answer each question, and decline each inferred column. None if that is not enough."""
    options, tried = dict(reading.options), list[dict[str, Any]]()
    while options not in tried:
        tried.append(options)
        try:
            instance = reading.read(
                options | {"required": [], "forbidden": [], "skip_bad_rows": True}
            )
        except TwoReadings as error:
            options = _merged(options, error.remedy)
            continue
        except InputError:
            return None
        tables = dataset_of(instance).readout.tables()
        if not (inferred := [role for _, _, columns in tables for role in columns.inferred]):
            return options, instance
        options = _merged(options, {"columns": dict.fromkeys(sorted(inferred), NO_COLUMN)})
    return None


def _merged(options: dict[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    columns = {**options.get("columns", {}), **more.get("columns", {})}
    return {**options, **more, **({"columns": columns} if columns else {})}


def _from_row_numbers(keys: Keys) -> dict[str, str] | None:
    """Rows had their numbers for names, where a column such as ORIG_ID now gives those."""
    if keys.own.trust != Trust.LIKELY:
        return None
    return dict(zip(keys.row_numbers[0].names, keys.ids, strict=True))
