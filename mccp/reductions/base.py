"""A reduction together with its parameters, and the application of a list of them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mccp.problem.arcs import Arcs
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance


@dataclass(frozen=True, repr=False)
class Reduction:
    """A reduction with its parameters. Call it as `(instance, arcs, start)`."""

    name: str
    function: Callable[..., Arcs]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    default_start: str | None = None  # the start to make if it needs one and none is given
    is_safe: bool = False  # it removes no solution that is better than the start

    @staticmethod
    def of(function: Callable[..., Arcs], /, *values: Any, **named: Any) -> Reduction:
        """Wrap a user's function, with values for the parameters that follow its first three."""
        inner = function.func if isinstance(function, partial) else function
        name = f"{inner.__module__}:{getattr(inner, '__name__', type(inner).__name__)}"
        signature = inspect.signature(function)
        try:
            bound = signature.bind_partial(None, None, None, *values, **named)
        except TypeError as error:
            raise InputError(
                f"the reduction {name} takes (instance, arcs, start, ...): {error}."
            ) from None
        by_place = dict(zip(list(bound.arguments)[3:], values, strict=False))
        return Reduction(name, function, getattr(function, "keywords", {}) | by_place | named)

    @property
    def wants_seed(self) -> bool:
        return (
            "seed" in inspect.signature(self.function).parameters and "seed" not in self.parameters
        )

    def __call__(self, instance: Instance, arcs: Arcs, start: Ints | None, seed: int = 0) -> Arcs:
        seeded = {"seed": seed} if self.wants_seed else {}
        return self.function(instance, arcs, start, **self.parameters, **seeded)

    def __repr__(self) -> str:
        given = ", ".join(f"{key}={value!r}" for key, value in self.parameters.items())
        return f"{self.name}({given})" if given else self.name


def apply_reductions(
    instance: Instance,
    arcs: Arcs,
    start: Ints | None,
    reducers: Sequence[Reduction],
    rng: np.random.Generator,
) -> tuple[Arcs, bool]:
    """The arcs that are left, and whether only safe reductions have changed them."""
    only_safe = True
    for reducer in reducers:
        before, seed = arcs, int(rng.integers(2**30)) if reducer.wants_seed else 0
        arcs = reducer(instance, before, start, seed)
        if not isinstance(arcs, Arcs):
            raise InputError("a reduction must return arcs.keep(...) or arcs.fix(...).")
        only_safe &= reducer.is_safe or _are_equal(before, arcs)
    if np.bincount(arcs.client[arcs.fixed], minlength=1).max() > 1:
        raise InputError("a reduction has fixed two arcs of one client.")
    return arcs, only_safe


def _are_equal(first: Arcs, second: Arcs) -> bool:
    parts = ("client", "site", "distance", "fixed")
    return all(np.array_equal(getattr(first, part), getattr(second, part)) for part in parts)
