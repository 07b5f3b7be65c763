"""The TOML file of an experiment, validated key by key."""

import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    PlainSerializer,
    WrapValidator,
    create_model,
)

from mccp import reductions
from mccp.io.migrations import current_config
from mccp.io.result import require_version
from mccp.io.text import read_text
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.options import OPTIONS, RULES
from mccp.problem.own_functions import OwnFunction
from mccp.problem.validation import Section, validated
from mccp.reductions.base import Reduction

FORMAT_VERSION = 1
T = TypeVar("T")
Grid = Annotated[
    list[T], BeforeValidator(lambda v: v if isinstance(v, list) else [v]), Field(min_length=1)
]
Seconds = Annotated[float, Field(gt=0, le=1e8)]
Count = Annotated[int, Field(ge=1)]
Seed = Annotated[int, Field(ge=0)]
# A name. Only a config from Python can hold a function in its place.
Name = Annotated[
    str,
    WrapValidator(lambda value, check: value if isinstance(value, OwnFunction) else check(value)),
    PlainSerializer(lambda value: value, return_type=Any),
]


class Source(Section):
    problem: Grid[str] | None = None
    variant: Grid[Name] | None = None
    depends_on: Grid[str] | None = None  # the variant's files of data
    group: str | None = None
    time_limit: Seconds | None = None


class _Glob(Source):
    path: str
    label: str | None = None
    p: Grid[Count] | None = None
    number: Grid[Count] | None = None


_OPTIONS: dict[str, Any] = {
    each.name: (each.type | None, None) for each in OPTIONS if each.name not in _Glob.model_fields
}
if TYPE_CHECKING:
    Files = _Glob
else:
    Files = create_model("Files", __base__=_Glob, **_OPTIONS)  # with the options of `mccp.read`


class Given(Source):
    """An instance as an object, in a config from Python."""

    instance: InstanceOf[Instance]
    label: str | None = None


def _source(value: Any, check: Callable[[Any], Any]) -> Any:
    if isinstance(value, Instance):
        value = {"instance": value}
    if isinstance(value, dict) and isinstance(value.get("instance"), Instance):
        return validated(Given, value)
    return check({"path": value} if isinstance(value, str) else value)


class _Generated(Source):
    """Generated instances. `FAMILY_KEYS` says which keys each family takes."""

    family: Literal["paper", "tight", "network"]
    seed: Grid[Seed] = Field([0])
    groups: Grid[int] | None = None
    index: Grid[int] | None = None
    round_p: Grid[Literal["up", "down"]] | None = None
    clients: Grid[int] | None = None
    p: Grid[int] | None = None
    fill: Grid[float] | None = None
    sites: Grid[int] | None = None
    types: Grid[int] | None = None
    locations: Grid[int] | None = None
    centres: Grid[int] | None = None


# What a generated instance is asked: a goal, a reach, and the like.
QUESTION_KEYS = tuple(
    name for name in (*RULES, "capacity", "min_load", "opening_cost") if name in _OPTIONS
)
if TYPE_CHECKING:
    Family = _Generated
else:
    _QUESTION = {name: _OPTIONS[name] for name in QUESTION_KEYS}
    Family = create_model("Family", __base__=_Generated, **_QUESTION)

FAMILY_KEYS = {
    "paper": ("seed", "groups", "index", "round_p", "clients"),
    "tight": ("seed", "clients", "p", "fill", "sites", "types"),
    "network": ("seed", "clients", "locations", "centres"),
}


class MethodSection(Section):
    """Any other key is a parameter of the method."""

    model_config = ConfigDict(extra="allow")

    name: Name
    label: str | None = None
    solver: Grid[str] | None = None
    warm_start: Grid[Name] | None = None
    threads: Grid[Count] | None = None
    time_limit: Grid[Seconds] | None = None
    max_iterations: Grid[Count] | None = None
    seeds: Grid[Seed] | None = None


class View(Section):
    """A part of the results with tables and figures of its own. `*` matches any text."""

    name: str
    methods: Grid[str] = Field(["*"])
    groups: Grid[str] = Field(["*"])
    means: Literal["shared", "own"] = "shared"
    log: bool = False
    columns: Grid[str] | None = None  # of the table by instance


class Instances(Section):
    instances: list[Annotated[Files, WrapValidator(_source)]] = Field([])  # or `Given`
    generate: list[Family] = Field([])


class Limits(Section):
    """The top-level keys that an experiment and a tuning share."""

    format_version: int = FORMAT_VERSION
    name: str | None = None
    problem: Grid[str] | None = None
    variant: Grid[Name] | None = None
    seeds: Grid[Seed] = Field([0])
    solver: str = "highs"
    time_limit: Seconds = 600.0
    max_iterations: Count | None = None
    threads: Count = 1
    memory_limit_gb: Annotated[float, Field(gt=0)] | None = None


class Config(Instances, Limits):
    methods: Annotated[list[MethodSection], Field(min_length=1)]
    bound: Literal["lagrangian", "simple"] = "lagrangian"
    bound_time_limit: Seconds | None = None
    diagnose: bool = False
    reference_values: str | None = None
    views: list[View] = Field([])


Kind = TypeVar("Kind", bound=Limits)
ConfigSource = str | os.PathLike[str] | Mapping[str, object]


def load_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}.") from None


def load_config(source: ConfigSource, kind: type[Kind]) -> Kind:
    path = config_path(source)
    content = _as_in_a_file(source) if isinstance(source, Mapping) else load_toml(path)
    require_version({"format_version": FORMAT_VERSION, **content}, FORMAT_VERSION, path)
    try:
        return validated(kind, current_config(content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def config_path(source: ConfigSource) -> Path:
    """A dictionary counts as a file in the working folder."""
    if isinstance(source, Mapping):
        return Path("config")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a config is a path or a dictionary, not {type(source).__name__}.")
    return Path(source)


def _as_in_a_file(value: Any) -> Any:
    """Turn Python's values into those of TOML. Functions and instances stay objects."""
    if isinstance(value, Mapping):
        return {key: _as_in_a_file(each) for key, each in value.items() if each is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return list(map(_as_in_a_file, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Reduction):
        return repr(value)
    if getattr(value, "__module__", None) == reductions.__name__:
        return value.__name__  # `sr` for `sr()`
    return OwnFunction(value) if callable(value) else value
