"""The parts of a config that only the report reads: its views, and the user's reference values."""

import logging
import re
from pathlib import Path
from typing import Any

from mccp.bench.config import View
from mccp.bench.instance_table import ensure_columns
from mccp.io.columns import Choices
from mccp.io.sources import load_sound_table
from mccp.io.table import simplified
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.wording import listed

_LOG = logging.getLogger("mccp")


def resolved(view: View, methods: list[str], groups: list[str]) -> dict[str, Any]:
    """The view with the names that its patterns match, in the patterns' order."""
    ensure_columns(view.columns or ())
    return view.model_dump() | {
        "methods": matching(view.methods, methods, "method"),
        "groups": matching(view.groups, list(dict.fromkeys(groups)), "group"),
    }


def matching(patterns: list[str], names: list[str], what: str) -> list[str]:
    found = []
    for pattern in patterns:
        rule = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.S)
        if not (matches := list(filter(rule.fullmatch, names))):
            raise InputError(unknown_choice(what, pattern, names))
        found += matches
    return list(dict.fromkeys(found))


def reference_values(path: Path, instances: list[str]) -> dict[str, float]:
    """From a table with the columns `instance` and `value`. It may list other instances too."""
    table = load_sound_table(path, Choices({}).hints("clients"), None, None)
    header = list(map(simplified, table.header))
    if header.count("instance") != 1 or header.count("value") != 1:
        raise InputError(f"{path}: needs one column instance, and one column value.")
    names, values = table.ids(header.index("instance")), table.numbers(header.index("value"))
    found = dict(zip(names, values.tolist(), strict=True))
    if missing := [name for name in instances if name not in found]:
        if len(missing) == len(instances):
            raise InputError(f"{path}: names none of the instances: {listed(instances)}.")
        _LOG.warning(f"{path}: has no value for {listed(missing)}.")
    return {name: found[name] for name in instances if name in found}
