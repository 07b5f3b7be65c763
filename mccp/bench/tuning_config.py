"""The TOML file of `mccp tune`: a method, ranges for its parameters, and two instance sets."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from mccp.bench.config import Config, Count, Instances, Limits, MethodSection, Seed
from mccp.bench.planning import Plan, plan_of
from mccp.problem.errors import InputError
from mccp.problem.validation import Section

DEFAULTS = "defaults"
_DIGITS = 3  # a finer value is noise, and is hard to copy
_NOT_SEARCHED = "name", "label", "seeds", "time_limit", "max_iterations", "threads", "depends_on"


class Range(Section):
    """Whole numbers if both ends are."""

    low: int | float
    high: int | float
    log: bool = False

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("low must be below high, and above 0 with log")
        return self

    def suggest(self, trial: Any, name: str) -> float:
        if self.is_whole:
            return int(trial.suggest_int(name, self.low, self.high, log=self.log))
        return self._rounded(trial.suggest_float(name, self.low, self.high, log=self.log))

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def grid(self) -> Sequence[float]:
        """Return its whole numbers, or else many values from end to end."""
        if self.is_whole:
            return range(int(self.low), int(self.high) + 1)
        spread = (np.geomspace if self.log else np.linspace)(self.low, self.high, 10**_DIGITS)
        return sorted(set(map(self._rounded, spread)))

    def _rounded(self, value: float) -> float:
        return min(max(float(f"{value:.{_DIGITS}g}"), self.low), self.high)


Choices = Annotated[list[str | bool | int | float], Field(min_length=2)]


class Tuning(Limits):
    method: MethodSection
    search: Annotated[dict[str, Range | Choices], Field(min_length=1)]
    train: Instances
    test: Instances
    trials: Annotated[int, Field(ge=1, le=10_000)] = 20
    batch: Count = 2  # trials that are drawn together, and so can run side by side
    search_seed: Seed = 0

    @model_validator(mode="after")
    def _has_one_setting(self) -> Self:
        for key, value in self.method:
            if isinstance(value, list) and len(value) > 1 and key not in ("seeds", "depends_on"):
                raise ValueError(f"method.{key} is a list; choices belong under [search]")
        for key in self.search.keys() & set(_NOT_SEARCHED):
            raise ValueError(f"search.{key}: settings are only comparable if it is the same")
        return self

    def suggest(self, trial: Any) -> dict[str, Any]:
        return {
            name: each.suggest(trial, name)
            if isinstance(each, Range)
            else each[trial.suggest_categorical(name, range(len(each)))]
            for name, each in self.search.items()
        }

    def setting_of(self, plan: Plan) -> dict[str, Any]:
        """Return the values of the searched parameters in the plan's first run."""
        task = plan.tasks[plan.entries[0].key]
        values = task._asdict() | dict(task.parameters) | dict(task.options)
        return {name: values.get(name) for name in self.search}

    def extremes(self) -> list[dict[str, Any]]:
        """Settings that hold every choice and every end of a range, to be validated."""
        values = {
            name: [each.low, each.high] if isinstance(each, Range) else each
            for name, each in self.search.items()
        }
        count = max(map(len, values.values()))
        return [{name: each[k % len(each)] for name, each in values.items()} for k in range(count)]

    def plan(self, part: str, settings: Mapping[str, Mapping[str, Any]], path: Path) -> Plan:
        """The experiment that runs each labelled setting on the set "train" or "test"."""
        instances: Instances = getattr(self, part)
        if not (instances.instances or instances.generate):
            raise InputError(f"{path}: [{part}] names no instance; add instances or generate.")
        fixed = {key: value for key, value in self.method if value is not None}
        methods = [
            MethodSection.model_validate(fixed | dict(own, label=label))
            for label, own in settings.items()
        ]
        shared = {name: getattr(self, name) for name in Limits.model_fields}
        shared["name"] = f"{self.name or path.stem}: the {part} set"
        config = Config.model_construct(
            **shared, **dict(instances), methods=methods, bound="simple"
        )
        return plan_of(config, path)
