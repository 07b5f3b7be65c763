"""A researcher's own functions, named as module:function, perhaps with arguments."""

import ast
import importlib
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mccp.problem.errors import InputError

CALL = r"\s*([\w.:]+)\s*(?:\((.*?)\))?\s*"  # a name, and what stands in its brackets


def is_plugin(name: object) -> bool:
    if not isinstance(name, str):
        return callable(name)
    module, _, function = name.partition(":")
    return function.isidentifier() and all(part.isidentifier() for part in module.split("."))


def plugin_name(plugin: str | Callable[..., Any]) -> str:
    if isinstance(plugin, str):
        return plugin
    if isinstance(plugin, partial):
        return plugin_name(plugin.func)
    return f"{plugin.__module__}:{getattr(plugin, '__name__', type(plugin).__name__)}"


def find_modules_in(folder: Path) -> None:
    """Let module:function name a module in this folder."""
    place = str(folder.resolve())
    sys.path[:] = [place, *(each for each in sys.path if each != place)]


def load_plugin(plugin: str | Callable[..., Any]) -> Callable[..., Any]:
    if not isinstance(plugin, str):
        return plugin
    if not is_plugin(plugin):
        raise InputError(f"'{plugin}' must be written as module:function.")
    module, _, name = plugin.partition(":")
    try:
        function: Callable[..., Any] = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"'{plugin}' cannot be loaded: {error}.") from None
    if not callable(function):
        raise InputError(f"'{plugin}' is not a function.")
    return function


def split_call(text: str) -> tuple[str, str]:
    """Return the name and the arguments' text of "own:f(k=3)"."""
    call = re.fullmatch(CALL, text, re.S)
    return (text, "") if call is None else (call[1], call[2] or "")


def call_arguments(name: str, arguments: str) -> tuple[list[Any], dict[str, Any]]:
    try:
        call = ast.parse(f"f({arguments})", mode="eval").body
        assert isinstance(call, ast.Call)
        values = [ast.literal_eval(value) for value in call.args]
        named = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError, TypeError, AssertionError, RecursionError):
        raise InputError(f"{name}({arguments}): its arguments must be plain values.") from None
    return values, named
