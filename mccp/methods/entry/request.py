"""The arguments of `solve`, and their validation."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from mccp.methods.entry.registry import STARTS, Method, find_method
from mccp.methods.papers.reduction_settings import reductions_for
from mccp.methods.parameters import Model, Parameters
from mccp.methods.proofs.bounding import BOUNDS
from mccp.models.solvers import Solver
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.plugins import is_plugin, plugin_name
from mccp.problem.validation import Section, validated

_MOST_DEFAULT_THREADS = 8  # more find too few subproblems to share
_PAPER_SECONDS = 600.0  # the MCCP paper's limit
_AUTO_SECONDS, _AUTO_CLIENTS_PER_SECOND = 10.0, 1000
_VARIANT_SECONDS = 30.0  # Pyomo may need a third of that for the model
_allotted_threads: int | None = None


class _Numbers(Section):
    time_limit: float | None = Field(gt=0, description="Give a positive number of seconds.")
    gap: float | None = Field(ge=0, lt=1, description="Give a fraction, such as 0.01 for 1%.")
    max_iterations: int | None = Field(ge=1, le=2**62)
    seed: int = Field(ge=0, le=2**62)
    threads: int | None = Field(ge=1, le=256)

    @field_validator("*", mode="before")
    @classmethod
    def _from_numpy(cls, value: Any) -> Any:
        return value.item() if isinstance(value, np.generic) else value


class Request(NamedTuple):
    """The arguments of `solve`, but for the instance and the callbacks."""

    method: str | Callable[..., Any] = "auto"
    parameters: Mapping[str, Any] = {}
    time_limit: float | None = None
    max_iterations: int | None = None
    seed: int = 0
    threads: int | None = None
    solver: str = "highs"
    warm_start: Any = None
    bound: str = "simple"
    gap: float | None = None
    solver_options: Mapping[str, Any] | None = None
    solver_log: str | os.PathLike[str] | None = None

    def validated(self) -> tuple[Method, Parameters]:
        method, name = find_method(self.method), plugin_name(self.method)
        settings = method.parameters.parse(name, self.parameters)
        if isinstance(settings, Model):
            reductions_for(settings)
        if self.bound not in BOUNDS:
            raise InputError(unknown_choice("bound", self.bound, BOUNDS))
        self.chosen_solver().validate()
        numbers = {name: getattr(self, name) for name in _Numbers.model_fields}
        validated(_Numbers, numbers)
        start = self.warm_start
        if start is not None and not method.takes_start:
            remedy = "; give it a parameter `start`" if is_plugin(self.method) else ""
            raise InputError(f"{name} takes no warm start{remedy}.")
        if isinstance(start, str) and not (
            start in STARTS or is_plugin(start) or Path(start).is_file()
        ):
            raise InputError(
                f"{unknown_choice('warm start', start, STARTS)} A result file works too."
            )
        return method, settings

    def chosen_solver(self) -> Solver:
        log = None if self.solver_log is None else os.path.abspath(self.solver_log)
        return Solver.named(
            self.solver, {} if self.solver_options is None else self.solver_options, log
        )

    def thread_count(self) -> int:
        if _allotted_threads is not None:
            return min(int(self.threads or _allotted_threads), _allotted_threads)
        return int(self.threads or min(available_cores(), _MOST_DEFAULT_THREADS))

    def seconds_for(self, instance: Instance) -> float:
        if self.time_limit is not None or self.max_iterations is not None:
            return float(self.time_limit or math.inf)
        if self.method == "auto":
            wanted = instance.n_clients / _AUTO_CLIENTS_PER_SECOND
            least = _AUTO_SECONDS if instance.variant is None else _VARIANT_SECONDS
            return min(_PAPER_SECONDS, max(least, wanted))
        return _PAPER_SECONDS


def allot_threads(count: int) -> None:
    """Hold every solve in this process to `count` threads, those inside a user's method too."""
    global _allotted_threads
    _allotted_threads = count


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
