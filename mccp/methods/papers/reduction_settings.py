"""From a method's settings to its list of reductions, which may be given as text."""

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

from mccp import reductions
from mccp.methods import parameters
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.plugins import CALL, call_arguments, is_plugin, load_plugin
from mccp.reductions.base import Reduction

_CALL = re.compile(CALL + r"(?:\+(?=.)|$)", re.S)


def reductions_for(settings: parameters.Model) -> list[Reduction]:
    """The method's own reductions, then the user's, then the safe one."""
    reducers = []
    if isinstance(settings, parameters.SizeReduction):
        reducers.append(reductions.sr(settings.alpha))
    if isinstance(settings, parameters.RandomisedSizeReduction):
        reducers.append(reductions.grsr(settings.alpha, settings.capped))
    if isinstance(settings, parameters.VariableFixing):
        reducers.append(reductions.vf(settings.gamma))
    reducers += reductions_from(settings.reduction)
    return [*reducers, reductions.safe()] if settings.safe else reducers


def reductions_from(given: Any) -> list[Reduction]:
    """From a reduction, a function, a text like "sr(0.2) + own:near(k=3)", or a list of these."""
    if isinstance(given, list | tuple):
        return [reducer for each in given for reducer in reductions_from(each)]
    if isinstance(given, str):
        return [_named(name, arguments) for name, arguments in _calls(given)]
    if given is None or isinstance(given, Reduction):
        return [] if given is None else [given]
    if not callable(given):
        raise InputError(f"a reduction is a function or its name, not {given!r}.")
    for name in (name for name in reductions.__all__ if given is getattr(reductions, name)):
        return [_named(name, "")]  # `sr` for `sr()`
    return [Reduction.of(given)]


def own_functions(given: Any) -> list[str]:
    """The module:function names in a config's `reduction`."""
    return [name for name, _ in _all_calls(given) if is_plugin(name)]


def model_files(given: Any) -> list[str]:
    """The files of the learned reductions in a config's `reduction`."""
    calls = (call_arguments(name, text) for name, text in _all_calls(given) if name == "learned")
    files = (values[0] if values else named.get("model") for values, named in calls)
    return [file for file in files if isinstance(file, str)]


def _all_calls(given: Any) -> Iterator[tuple[str, str]]:
    texts = given if isinstance(given, list) else [given]
    return (call for text in texts if isinstance(text, str) for call in _calls(text))


def _calls(text: str) -> Iterator[tuple[str, str]]:
    place = 0
    while place < len(text) or not place:
        if (call := _CALL.match(text, place)) is None:
            raise InputError(
                f"the reduction '{text}' must read like sr(0.2) + module:function(k=3)."
            )
        place = call.end()
        yield call[1], call[2] or ""


def _named(name: str, arguments: str) -> Reduction:
    values, named = call_arguments(name, arguments)
    if is_plugin(name):
        return Reduction.of(load_plugin(name), *values, **named)
    if name not in reductions.__all__:
        choices = unknown_choice("reduction", name, reductions.__all__)
        raise InputError(f"{choices} Your own must be written as module:function.")
    make: Callable[..., Reduction] = getattr(reductions, name)
    try:
        inspect.signature(make).bind(*values, **named)
    except TypeError as error:
        raise InputError(f"{name}({arguments}): {error}.") from None
    return make(*values, **named)
