"""A user's variant: a function that adds variables, rows and costs to the Pyomo model.

Only that model can judge a plan, so the variant's check and rows are in `models/variants/`.
"""

import inspect
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from mccp.problem.core import Core
from mccp.problem.errors import InputError
from mccp.problem.own_functions import code_hash, pickled
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.plugins import call_arguments, load_plugin, plugin_name, split_call
from mccp.problem.rules.base import SideRule

VariantFunction = Callable[[Any, Any], object]  # of the model and the instance
SOLVER_TOLERANCE = 1e-6  # what a solver leaves in a row that has continuous variables


@dataclass(frozen=True, eq=False)
class Variant(SideRule):
    """Unlike the other side rules, it can also raise or lower a plan's cost."""

    name = "variant"
    slot = "own_rule"
    is_in_model = True

    function: VariantFunction | None = None
    label: str = ""
    code_hash: bytes = b""

    def dropped(self) -> Self:
        return type(self)()

    def applies(self, instance: Core) -> bool:
        return self.function is not None

    def in_words(self, instance: Core) -> str:
        return f"The variant {self.label} adds rules or costs of its own."

    def loosening(self, instance: Core) -> str:
        return "looser rows in the variant"

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return (list(self.code_hash),)

    def __reduce__(self) -> Any:
        """A notebook's function has no module that another process could import."""
        if self.function is None:
            return Variant, ()
        return _unpickled, (pickled(self.function), self.label, self.code_hash)


def row_tolerance(terms: Any, largest: Any, is_continuous: Any) -> Any:
    """Return how far a row may be off, from its absolute terms' sum and its largest coefficient."""
    by_solver = SOLVER_TOLERANCE * (np.minimum(1, largest) + terms)
    return np.where(is_continuous, by_solver, TOLERANCE * terms)


def _unpickled(function: bytes, label: str, digest: bytes) -> Variant:
    return Variant(pickle.loads(function), label, digest)


def variant_of(core: Core, given: Any) -> Variant:
    """`given` is a function, a text such as "own:congestion(price=5)", or None."""
    if given is None:
        return Variant()
    if core.centres.are_free:
        raise InputError(f"a variant needs sites, and {core.problem} has none; use cpmp or mccp.")
    if isinstance(given, Variant):
        return given
    function = function_of(given)
    label = given if isinstance(given, str) else plugin_name(given)
    return Variant(function, label, code_hash(function))


def function_of(given: Any) -> VariantFunction:
    function = given
    if isinstance(given, str):
        name, arguments = split_call(given)
        values, named = call_arguments(name, arguments)
        if values:
            raise InputError(f"the variant {given}: name its arguments, as in {name}(price=5).")
        function = partial(load_plugin(name), **named) if named else load_plugin(name)
    if not callable(function):
        raise InputError(f"variant is {given!r}: give a function of the model and the instance.")
    try:
        inspect.signature(function).bind(None, None)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the variant {plugin_name(given)} must take (model, instance): {error}."
        ) from None
    return function
