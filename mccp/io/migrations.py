"""How what earlier releases have stored is read today. Nothing here changes a file.

An app project is the one exception. It must read its files again, in `mccp.app.migration`.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

# By method: the parameters that it no longer has. None of them had an effect.
_REMOVED_PARAMETERS = {"auto": ("neighbourhoods",)}

# Version 0.1 did not mark its outputs, so they are told by what they hold.
UNMARKED_WORKBOOK_CREATOR = "openpyxl"
UNLISTED_REPORT_FILE = re.compile(
    r"tables/(by-\w+|\w+-by-group|bounds|setup|failures|unsolved|tests|pairs|diagnostics|VIEW)"
    r"\.(csv|md|tex)|figures/(by-size|profile|convergence|time-to-target|seeds|seconds|solved|tukey"
    r"|time-profile|VIEW)\.(pdf|svg)".replace("VIEW", r"view-\d[\w-]*")
)


def are_unmarked_layers(fields_of: Callable[[str], set[str]]) -> bool:
    """Whether the layers of a GeoPackage have the fields of a plan."""
    shared = fields_of("zones") & fields_of("centres")
    has_means = any(name.startswith("mean_distance") for name in shared)
    return has_means and {"client", "centre", "distance"} <= fields_of("lines")


def current_config(content: dict[str, Any]) -> dict[str, Any]:
    """A config of an experiment or of a tuning, without the parameters that are gone."""
    content = dict(content)
    if isinstance(sections := content.get("methods"), list):
        content["methods"] = [each for section in sections for each in _current_sections(section)]
    if isinstance(method := content.get("method"), dict):
        removed = _removed_from(method.get("name"))
        for part in "method", "search":
            if isinstance(content.get(part), dict):
                content[part] = _without(content[part], removed)
    return content


def _current_sections(section: Any) -> list[Any]:
    """Each value of a removed parameter keeps its own row in the tables, by a label."""
    if not isinstance(section, dict):
        return [section]
    for name in (name for name in _removed_from(section.get("name")) if name in section):
        values = section[name] if isinstance(section[name], list) else [section[name]]
        rest = _without(section, (name,))
        if "label" in rest:
            template = str(rest["label"])
            if len(values) > 1 and f"{{{name}}}" not in template:
                template += f" {name}={{{name}}}"
        else:
            shown = (key for key in section if key not in ("name", "seeds"))
            template = " ".join([section["name"], *(f"{key}={{{key}}}" for key in shown)])
        labels = (template.replace(f"{{{name}}}", str(value)) for value in values)
        return [each for label in labels for each in _current_sections(rest | {"label": label})]
    return [section]


def current_task(task: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """What a stored run records of its task, as the same task is described today.

    A parameter that the method has gained since then had the effect of its default.
    """
    parameters = _without(task["parameters"], _removed_from(task["method"]))
    return {**task, "parameters": {**defaults, **parameters}}


def unrecorded_help(record: Mapping[str, Any]) -> str | None:
    """Version 0.1 settled every method's goal by its own search, and did not record that."""
    if record["result"].get("goal") and "mccp_code" not in record:
        return "mccp's own search settled the goal"
    return None


def _removed_from(method: object) -> tuple[str, ...]:
    return _REMOVED_PARAMETERS.get(str(method), ())


def _without(values: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}
