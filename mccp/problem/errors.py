"""The errors and the warning that users can catch."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any

_IS_OUR_INPUT: ContextVar[bool] = ContextVar("our own input", default=False)


class InputError(ValueError):
    """A file, an array or an option is wrong. The message names the cause.

    `remedy` has options of `read` that would get past it, where some are known.

    Examples
    --------
    >>> try:
    ...     read("missing.csv", p=3)
    ... except InputError as error:
    ...     print(str(error).startswith("missing.csv"))
    True
    """

    def __init__(self, message: str = "", **remedy: Any) -> None:
        super().__init__(message)
        self.remedy = remedy


class TwoReadings(InputError):
    """The input can be meant in two ways, which give different plans.

    Its `remedy` takes the files as they stand, with nothing inferred.
    """


class NoQuestion(InputError):
    """The files can be read, but nothing limits the centres, so there is nothing to solve."""


class InputWarning(UserWarning):
    """Something was assumed about the input. The instance and the result have it in `notes`.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=InputWarning):
    ...     instance = read("data/customers.csv", capacity=500)  # would stop at any assumption
    """


def warn_of(notes: Iterable[str]) -> None:
    """Raise each note as a warning, in the name of the caller's caller."""
    if _IS_OUR_INPUT.get():
        return
    for note in notes:
        warnings.warn(str(note), InputWarning, stacklevel=3)


@contextmanager
def without_input_warnings() -> Iterator[None]:
    """For an instance that mccp makes for itself, whose notes are not about the user's input."""
    token = _IS_OUR_INPUT.set(True)
    try:
        yield
    finally:
        _IS_OUR_INPUT.reset(token)


def unknown_choice(what: str, given: object, choices: Iterable[str]) -> str:
    """Word a refusal that points to the nearest valid choice."""
    valid = list(choices)
    nearest = get_close_matches(str(given), valid, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    listed = ", ".join(valid[:20]) + (", ..." if len(valid) > 20 else "")
    return f"unknown {what} '{given}'.{hint} Choices: {listed or 'none'}."
