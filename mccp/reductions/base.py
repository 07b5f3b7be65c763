"""A reduction together with its parameters, and the application of a list of them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from mccp.problem import limits
from mccp.problem.arcs import Arcs, allowed_with, blocks_of_arcs, joined, propagate
from mccp.problem.arrays import Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

Filter = Callable[[Arcs], Arcs]
# As users give them: one or several, each a function or a text such as "sr(0.2)".
Reductions = Callable[..., Arcs] | str | Sequence[Callable[..., Arcs] | str]


@dataclass(frozen=True, repr=False)
class Reduction:
    """A reduction with its parameters. Call it as `(instance, arcs, start)`, inside your own."""

    name: str
    function: Callable[..., Arcs]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    default_start: str | None = None  # the start to make if it needs one and none is given
    is_safe: bool = False  # it removes no solution that is better than the start
    # From (instance, start, **parameters), the same reduction for one block of clients at a time.
    filter: Callable[..., Filter] | None = None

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

    def for_blocks(
        self, instance: Instance, start: Ints | None, seed: int, budget: Budget
    ) -> Filter:
        assert self.filter is not None
        more: dict[str, Any] = {"seed": seed} if self.wants_seed else {}
        more |= {"budget": budget} if "budget" in inspect.signature(self.filter).parameters else {}
        return self.filter(instance, start, **self.parameters, **more)

    def __repr__(self) -> str:
        given = ", ".join(f"{key}={value!r}" for key, value in self.parameters.items())
        return f"{self.name}({given})" if given else self.name


def arc_by_arc(function: Callable[..., Arcs]) -> Callable[..., Filter]:
    """The `filter` of a reduction that judges each arc by itself."""
    return lambda instance, start, **given: lambda arcs: function(instance, arcs, start, **given)


class Reduced(NamedTuple):
    arcs: Arcs  # as the model will have them
    only_safe: bool  # no other reduction has changed them


def reduce_arcs(
    instance: Instance,
    start: Ints | None,
    reducers: Sequence[Reduction],
    rng: np.random.Generator,
    budget: Budget | None = None,
) -> Reduced:
    """Apply the reductions to all arcs, in order. Past the budget, raise `TimeoutError`.

    The leading ones that have a filter take the arcs in blocks, so only what they keep must fit.
    """
    seeds = [int(rng.integers(2**30)) if reducer.wants_seed else 0 for reducer in reducers]
    seeded = list(zip(reducers, seeds, strict=True))
    leading = list(takewhile(lambda each: each[0].filter, seeded))
    arcs, only_safe = _streamed(instance, start, leading, budget or Budget())
    for reducer, seed in seeded[len(leading) :]:
        before, arcs = arcs, reducer(instance, arcs, start, seed)
        if not isinstance(arcs, Arcs):
            raise InputError("a reduction must return arcs.keep(...) or arcs.fix(...).")
        if np.bincount(arcs.client[arcs.fixed], minlength=1).max() > 1:
            raise InputError("a reduction has fixed two arcs of one client.")
        only_safe &= reducer.is_safe or _are_equal(before, arcs)
        arcs = propagate(instance, arcs)
    return Reduced(arcs, only_safe)


def _streamed(
    instance: Instance, start: Ints | None, seeded: list[tuple[Reduction, int]], budget: Budget
) -> Reduced:
    limit = limits.REDUCED_ARCS if seeded else limits.MODEL_ARCS
    limit.enforce(instance.n_clients * len(instance.usable_sites), "the full model")
    longest = 0.0
    for _, table in instance.distances.blocks(instance.usable_sites):
        if budget.expired():
            raise TimeoutError
        longest = max(longest, float(table.max(where=np.isfinite(table), initial=0)))
    filters = [(r.for_blocks(instance, start, seed, budget), r.is_safe) for r, seed in seeded]
    blocks, only_safe = [], True
    for block in blocks_of_arcs(instance, longest):
        if budget.expired():
            raise TimeoutError
        arcs = allowed_with(instance, block, instance.required)
        for reduce, is_safe in filters:
            before, arcs = arcs, reduce(arcs)
            only_safe = only_safe and (is_safe or _are_equal(before, arcs))
        blocks.append(arcs)
        limits.MODEL_ARCS.enforce(sum(map(len, blocks)), "what the reductions keep")
    return Reduced(propagate(instance, joined(blocks)), only_safe)


def _are_equal(first: Arcs, second: Arcs) -> bool:
    parts = ("client", "site", "distance", "fixed")
    return all(np.array_equal(getattr(first, part), getattr(second, part)) for part in parts)
