"""How a message names an option. Python, the command and the app each word it in their own way.

A process is one of the three, so the wording is set for all of its threads at once.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

ANY_COLUMN = "NAME"


class Mention(NamedTuple):
    """An option under its name in Python, with the value that the message suggests, if any."""

    name: str
    value: object = None


Wording = Callable[[Mention], str]


def literal(value: object) -> str:
    """A value as Python reads it, with a whole number's fraction left out."""
    if isinstance(value, Mapping):
        pairs = (f"{literal(key)}: {literal(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, float):
        return f"{value:.12f}".rstrip("0").removesuffix(".") if value >= 1e-6 else f"{value:g}"
    return f'"{value}"' if isinstance(value, str) else str(value)


def as_keyword(option: Mention) -> str:
    if option.value is None:
        return f"`{option.name}`"
    return f"{option.name}={literal(option.value)}"


_wordings: list[Wording] = [as_keyword]


@contextmanager
def options_worded(wording: Wording) -> Iterator[None]:
    _wordings.append(wording)
    try:
        yield
    finally:
        _wordings.pop()


def mention(name: str, value: object = None) -> str:
    """An option as the user of this process would write it."""
    return _wordings[-1](Mention(name, value))


def mention_column(role: str, name: str = ANY_COLUMN) -> str:
    """The option that gives a column this role."""
    return mention("columns", {role: name})
