"""Which sheet or layer of a file is meant."""

from collections.abc import Sequence
from pathlib import Path

from mccp.io.headers import Hints
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.mentions import mention
from mccp.problem.wording import listed

_OPTIONS = {"clients": "{}", "sites": "sites_{}", "pairs": "distances_sheet"}
_OURS = {"clients": "clients", "sites": "centres"}


class UnknownPart(InputError):
    """It holds the names that would do."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


def chosen_part(
    path: Path, noun: str, names: list[str], hints: Hints, given: str | None,
    likely: list[str] | None = None,
) -> str:  # fmt: skip
    """`likely` are those of the `names` that could be the table. Our own outputs need no choice."""
    if given is not None:
        if hints.kind == "scenarios":
            given = next((name for name in names if name.casefold() == given.casefold()), given)
        if given not in names:
            raise UnknownPart(f"{path}: {unknown_choice(noun, given, names)}", names)
        return given
    if not names:
        raise InputError(f"{path}: has no {noun} with data.")
    if hints.kind in _OURS and set(_OURS.values()) <= set(names):
        return _OURS[hints.kind]
    if hints.kind == "pairs" and set(names) == {"nodes", "edges"}:  # as OSMnx saves a graph
        return "edges"
    likely = likely or names
    if len(likely) > 1:
        raise InputError(
            f"{path}: has several {noun}s with data ({listed(likely, 20)}); choose one "
            f"with {mention(_OPTIONS[hints.kind].format(noun))}."
        )
    return likely[0]
