"""How an object shows itself in a notebook."""

from collections.abc import Mapping
from html import escape

# A notebook would take two dollar signs in a user's names for a formula.
PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"
_MOST_LINES = 10
_CELL = 'style="text-align: left; vertical-align: top; padding: .15em .6em"'


def facts_table(title: str, facts: Mapping[str, object]) -> str:
    """Return a row for each fact that has a value. A list or a tuple gets a line for each entry."""
    rows = [f'<tr><th colspan="2" {_CELL}>{escape(title)}</th></tr>']
    for name, value in facts.items():
        entries = value if isinstance(value, list | tuple) else [value]
        lines = [escape(str(entry)) for entry in entries if entry is not None]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES:,} more"]
        if lines:
            rows.append(
                f"<tr><td {_CELL}>{escape(name)}</td><td {_CELL}>{'<br>'.join(lines)}</td></tr>"
            )
    return f'<table class="{PLAIN_TEXT}">{"".join(rows)}</table>'


def figure(value: float | None) -> str | None:
    if value is None:
        return None
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 100 else f"{value:.6g}"


def cost_facts(objective: float | None, costs: Mapping[str, float]) -> dict[str, object]:
    parts = [f"{name.replace('_', ' ')} {figure(value)}" for name, value in costs.items()]
    return {"objective": figure(objective), "of which": parts if len(parts) > 1 else None}
