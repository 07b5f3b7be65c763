"""The options as the command line spells them. No other layer knows a flag."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from mccp.problem.mentions import Mention, as_keyword, literal
from mccp.problem.options import OPTIONS

# The flags that are not the option's name with dashes.
_IRREGULAR = {"p": "-p", "required": "--require", "forbidden": "--forbid", "columns": "--column"}
REPEATED = {"required": "ID", "forbidden": "ID", "columns": "ROLE=NAME", "show": "NAME"}
REPEATED |= {"service": "DISTANCE:SHARE"}


def flag_of(name: str) -> str:
    return _IRREGULAR.get(name, f"--{name.replace('_', '-')}")


def arguments_of(name: str, value: Any) -> Iterator[str]:
    """Give the words that set an option to this value."""
    flag = flag_of(name)
    if value is True:
        yield flag
    elif value is False:
        if name == "symmetric":  # the only flag whose absence differs from a refusal
            yield f"--no-{flag[2:]}"
    elif name == "columns":
        for role, header in value.items():
            yield from (flag, f"{role}={header}")
    elif name in REPEATED:
        for item in value:
            yield from (flag, item)
    elif isinstance(value, Mapping):
        yield from (flag, ",".join(f"{key}={_plain(each)}" for key, each in value.items()))
    elif isinstance(value, list):
        yield from (flag, ("," if name == "within" else "/").join(map(_plain, value)))
    else:
        yield from (flag, _plain(value))


def _plain(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def as_flag(option: Mention) -> str:
    if option.value is None:
        return flag_of(option.name)
    value = literal(option.value) if isinstance(option.value, float) else option.value
    words = arguments_of(option.name, value)
    return " ".join(f'"{word}"' if re.search(r"[\s()]", word) else word for word in words)


def as_config_key(option: Mention) -> str:
    """For a command whose instances are described in a config, and not by flags."""
    if option.name not in {each.name for each in OPTIONS}:
        return as_flag(option)
    if option.value is None:
        return as_keyword(option)
    if isinstance(option.value, Mapping):
        pairs = (f"{option.name}.{key} = {literal(each)}" for key, each in option.value.items())
        return " and ".join(pairs)
    value = str(option.value).lower() if isinstance(option.value, bool) else literal(option.value)
    return f"{option.name} = {value}"
