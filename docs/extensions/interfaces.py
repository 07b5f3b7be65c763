"""The directives `commands` and `parameters`, which take their text from the program itself."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from mccp.cli.app import app as commands
from mccp.methods.entry.registry import METHODS

# These take the options that describe an instance, which are listed once.
_WITH_INSTANCE = "solve", "inspect", "check", "compare", "app"
_SHARED = "Options for an instance"


def _escaped(text: str) -> str:
    escaped = re.sub(r"([*_<>|$\\])", r"\\\1", " ".join(text.split()))
    return re.sub(r"(?<!\S)--[a-z-]+", r"`\g<0>`", escaped)  # or the hyphens would become a dash


def _leaves(group: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _leaves(command, f"{path}{name} ")
        else:
            yield path + name, command


def _rows(command: Any) -> list[str]:
    rows = []
    for each in command.params:
        is_option = each.param_type_name == "option"
        names = [*each.opts, *each.secondary_opts] if is_option else [each.name.upper()]
        notes = [_escaped(each.help or "")]
        if each.required and is_option:
            notes.append("Required.")
        elif each.default is not None and each.default is not False:
            notes.append(f"Default: `{each.default}`.")
        if each.multiple and "Repeatable" not in notes[0]:
            notes.append("Repeatable.")
        rows.append(f"| {', '.join(f'`{name}`' for name in names)} | {' '.join(notes)} |")
    return rows


def _table(rows: list[str]) -> str:
    return "\n".join(["| argument | meaning |", "| --- | --- |", *rows]) if rows else ""


class Commands(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        every = dict(_leaves(typer.main.get_command(commands)))
        rows = {name: _rows(command) for name, command in every.items()}
        shared = [row for row in rows["solve"] if all(row in rows[n] for n in _WITH_INSTANCE)]
        parts = []
        for name, command in every.items():
            paragraphs = inspect.cleandoc(command.help).split("\n\n")
            example = command.epilog.splitlines()[-1].strip()
            parts += [f"## `mccp {name}`", *map(_escaped, paragraphs), f"```sh\n{example}\n```"]
            if name in _WITH_INSTANCE:
                parts.append(_table([row for row in rows[name] if row not in shared]))
                parts.append(f"It also takes the [{_SHARED.lower()}](#instance-options).")
            else:
                parts.append(_table(rows[name]))
        parts += [f"(instance-options)=\n## {_SHARED}", _table(shared)]
        return self.parse_text_to_nodes("\n\n".join(parts), allow_section_headings=True)


class Parameters(SphinxDirective):
    """The parameters of the methods that the argument names, each once."""

    required_arguments, final_argument_whitespace = 1, True

    def run(self) -> list[nodes.Node]:
        rows = {"| parameter | default | meaning |": None, "| --- | --- | --- |": None}
        for name in self.arguments[0].split():
            for key, field in METHODS[name].parameters.model_fields.items():
                default = "" if field.default is None else str(field.default).lower()
                rows[f"| `{key}` | {default} | {_escaped(field.description or '')} |"] = None
        return self.parse_text_to_nodes("\n".join(rows))


def setup(app: Sphinx) -> None:
    app.add_directive("commands", Commands)
    app.add_directive("parameters", Parameters)
