"""The options in plain words: as fields of a form, and in messages that mention them."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from mccp.app.reading import Reading
from mccp.io.columns import NO_COLUMN
from mccp.problem.errors import InputError
from mccp.problem.mentions import ANY_COLUMN, Mention, as_keyword, literal
from mccp.problem.options import OPTIONS
from mccp.problem.parts.goals import COVERAGE, DISTANCE, LONGEST, MOST_CENTRES


class Field(NamedTuple):
    option: str
    words: str
    kind: Literal["count", "number", "distance", "load", "percent", "tick", "text", "list"] = (
        "number"
    )
    hint: str = ""


GOALS = {
    DISTANCE: "The least travel or cost", COVERAGE: "The most demand served",
    LONGEST: "The shortest worst trip", MOST_CENTRES: "As many zones as possible",
}  # fmt: skip
PROBLEMS = {
    "cpmp": "At one of their clients",
    "cccp": "Anywhere, amid their clients",
    "weber": "Anywhere, where they cost least",
}
USUAL = (
    Field("p", "Number of centres", "count", "Empty: the fewest, or the cheapest"),
    Field("capacity", "Most that a centre serves", "load"),
    Field("max_distance", "Longest allowed trip", "distance"),
    Field("balance", "Loads within … of the mean", "percent"),
    Field("contiguous", "Each zone is one piece", "tick"),
)
FOLDED = {
    "Money and growth": (
        Field("opening_cost", "Cost of opening a centre"),
        Field("distance_cost", "Cost per unit of weighted distance"),
        Field("cost_unit", "Currency", "text"),
        Field("budget", "Budget for the open centres"),
        Field("unserved_cost", "Cost per unit of unserved demand"),
        Field("move_cost", "Cost of moving a client from today's centre"),
        Field("scale_demand", "Multiply the demand by"),
    ),
    "More rules": (
        Field("min_load", "Least that a centre serves", "load"),
        Field("cover", "The fewest centres that serve", "percent"),
        Field("min_spacing", "Least distance between centres", "distance"),
        Field("within", "Report the demand within", "list", "Such as 1, 2, 5"),
        Field("all_sites", "Open every site", "tick"),
        Field("exempt_pinned", "Locked clients need not touch their zone", "tick"),
        Field("squared", "Count distances squared", "tick"),
    ),
}
_KINDS = {field.option: field.kind for fields in (USUAL, *FOLDED.values()) for field in fields}


def shown_value(option: str, type_name: str, reading: Reading) -> Any:
    value, kind = reading.options.get(option), _KINDS.get(option)
    if option == "goal":
        return value or (COVERAGE if reading.options.get("allow_unserved") else DISTANCE)
    if option == "problem":
        return value if value in PROBLEMS else "cpmp"
    if kind == "tick":
        return bool(value) or (
            option == "contiguous" and value is None and "adjacency" in reading.files
        )
    if kind in ("text", "list"):
        return ", ".join(f"{each:g}" for each in value or ()) if kind == "list" else value or ""
    value = value.get(type_name) if isinstance(value, dict) else value
    if not isinstance(value, int | float) or value == float("inf"):
        return None
    return round(100 * value, 8) if kind == "percent" else value


def stated_value(option: str, values: dict[str, Any]) -> Any:
    """Return a field's value as `read` takes it."""
    kind, value = _KINDS.get(option), next(iter(values.values()))
    if len(values) > 1:
        blank = float("inf") if option == "capacity" else 0.0
        typed = {name: blank if each is None else each for name, each in values.items()}
        return typed if any(each is not None for each in values.values()) else None
    if value is None or value in (DISTANCE, "cpmp") or value is False:
        return None
    if kind == "count":
        return int(value) if value == int(value) else value
    if kind == "list":
        try:
            return [float(each) for each in value.replace(";", ",").split(",") if each.strip()]
        except ValueError:
            raise InputError(f"'{value}' is no list of distances; write 1, 2.5, 5.") from None
    return value / 100 if kind == "percent" else value


_WORDS = {field.option: field.words for fields in (USUAL, *FOLDED.values()) for field in fields}
_WORDS |= {
    "allow_unserved": GOALS[COVERAGE], "skip_bad_rows": "Leave out the rows that cannot be read",
    "crs": "Coordinate system", "decimal": "Decimal mark", "distances": "Table of distances",
    "symmetric": "A distance that is listed one way", "sites": "Candidate sites",
}  # fmt: skip
_WORDS |= {o.name: "Sheet or layer" for o in OPTIONS if o.name.endswith(("sheet", "layer"))}


def as_field(option: Mention) -> str:
    """How a message names an option in the app."""
    name, value = option
    if isinstance(value, Mapping):
        return " and ".join(_in_list(role, header) for role, header in value.items())
    if name not in _WORDS:
        return as_keyword(option)
    if value is None or value is True:
        return f"“{_WORDS[name]}”"
    if value is False:
        return f"“{_WORDS[name]}” turned off"
    if isinstance(value, float):
        value = literal(100 * value if name in ("balance", "cover") else value)
    return f"“{_WORDS[name]}” at {value}"


def _in_list(role: str, header: str) -> str:
    if header == ANY_COLUMN:
        return f"the list for {role}"
    chosen = "no column" if header == NO_COLUMN else f"'{header}'"
    return f"{chosen} in the list for {role}"
