"""The errors that users can catch."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, an array or an option is wrong. The message names the cause."""


def unknown_choice(what: str, given: object, choices: Iterable[str]) -> str:
    """Word a refusal that points to the nearest valid choice."""
    valid = list(choices)
    nearest = get_close_matches(str(given), valid, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    listed = ", ".join(valid[:20]) + (", ..." if len(valid) > 20 else "")
    return f"unknown {what} '{given}'.{hint} Choices: {listed or 'none'}."
