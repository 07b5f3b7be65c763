"""Call a variant on the model, and name any mistake that it makes."""

import contextlib
import logging
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

import mccp
from mccp.models.declaration import declared, supply_variables
from mccp.models.variants.arc_lists import arcs_with
from mccp.problem import limits
from mccp.problem.arcs import Arcs
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance

PLAN_VARIABLES = "assign", "open", "unserved", "settled"


class Applied(NamedTuple):
    model: Any  # with the variant's rows, and none of ours yet
    arcs: Arcs  # sorted, and none fixed


def with_variant(instance: Instance, arcs: Arcs) -> Applied:
    """Build the model over these arcs. If the variant names others, build it again with those."""
    model = _applied(instance, arcs)
    named = [key[1:] for key in model.settled if key[0] == "assign"]
    if named:
        pairs = (arcs.client, arcs.site), tuple(np.array(named).T)
        if len(wider := arcs_with(instance, *pairs)) > len(arcs):
            return with_variant(instance, wider)
    return Applied(model, arcs)


def _applied(instance: Instance, arcs: Arcs) -> Any:
    limits.VARIANT_ARCS.enforce(len(arcs), f"the variant {instance.own_rule.label}")
    with PauseGC(), blaming(instance):
        model = declared(instance, arcs)
        ours = list(model.component_objects())
        model._guards_names = True
        _call(model, instance)
        for component in ours:
            if component.parent_block() is not model:
                raise InputError(f"it has deleted {component.local_name}, which must stay.")
        _ensure_one_cost(model)
        _turn_limits_into_rows(model, instance)
    return model


@contextlib.contextmanager
def blaming(instance: Instance) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if instance.variant is None:
            raise
        message = f"the variant {instance.own_rule.label}: {error}"
        raise InputError(message) from error.__cause__


def own_variables(model: Any) -> list[Any]:
    """Return the variant's components that are variables."""
    of_plants = ("plant_open", "inbound") if model._lanes.n_plants else ()
    ours = [model.component(name) for name in (*PLAN_VARIABLES, *of_plants)]
    components = model.component_objects(pyo.Var)
    return [each for each in components if not any(each is other for other in ours)]


def _call(model: Any, instance: Instance) -> None:
    assert instance.variant is not None
    before = list(model.component_objects())
    # Pyomo logs the failure of a rule before it raises it, and our message says the same.
    logger, silence = logging.getLogger("pyomo.core"), lambda record: record.levelno < logging.ERROR
    logger.addFilter(silence)
    try:
        returned = instance.variant(model, instance)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        last = list(model.component_objects())[len(before) :][-1:]
        raise InputError(_described(error, last)) from error
    finally:
        logger.removeFilter(silence)
    if isinstance(returned, pyo.Component) and returned.model() is not model:
        raise InputError("it returns a component of no use; add to the model that it is given.")


def _described(error: Exception, last_components: list[Any]) -> str:
    """Say what was raised, at which of the user's lines, and in which component's rule."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    libraries = [Path(pyomo.__file__).parent, Path(__file__).parents[1], Path(mccp.__path__[0])]
    own = [f for f in frames if not any(map(Path(f.filename).is_relative_to, libraries))]
    place = f" in {Path(own[0].filename).name}, line {own[0].lineno}" if own else ""
    if last_components and any(frame.name == "construct" for frame in frames):
        place += f", while making {last_components[0].name}"
    return f"{type(error).__name__}{place}: {' '.join(str(error).split())}"


def _ensure_one_cost(model: Any) -> None:
    for objective in model.component_data_objects(pyo.Objective, active=True):
        if objective is not model.cost:
            raise InputError(f"{objective.name} is a second objective; change model.cost.expr.")
    if not (model.cost.active and model.cost.is_minimizing()):
        raise InputError("cost must stay active and minimised; subtract what is to be maximised.")


def _our_limits(model: Any, instance: Instance) -> Iterator[tuple[Any, Any, tuple[float, float]]]:
    """Each of our variables, with the domain and the bounds that it was declared with."""
    share = pyo.UnitInterval if instance.split else pyo.Binary
    domains = {"assign": share, "open": pyo.Binary, "unserved": share}
    domains |= {"plant_open": pyo.Binary} if len(instance.plants) else {}
    for name, domain in domains.items():
        yield from ((each, domain, (0, 1)) for each in getattr(model, name, {}).values())
    lanes = supply_variables(model)[len(instance.plants) :]
    for variable, room in zip(lanes, model._lanes.room.tolist(), strict=True):
        yield variable, pyo.Reals, (0, room)


def _turn_limits_into_rows(model: Any, instance: Instance) -> None:
    """A reduction fixes our variables too, and must not undo what the variant has asked."""
    rows: dict[tuple[str, str], Any] = {}
    for variable, domain, bounds in _our_limits(model, instance):
        if variable.domain is not domain:
            kind = "binary" if domain is pyo.Binary else "continuous"
            raise InputError(f"{variable.name} must stay {kind}.")
        if not variable.fixed and variable.bounds == bounds:
            continue
        (low, high), value = variable.bounds, variable.value
        if variable.fixed and value is None:
            raise InputError(f"{variable.name} is fixed, but has no value.")
        low, high = bounds[0] if low is None else low, bounds[1] if high is None else high
        if variable.fixed:
            low, high = max(low, value), min(high, value)
        variable.unfix()
        variable.bounds = bounds
        rows |= {(variable.name, "least"): variable >= low}
        rows |= {(variable.name, "most"): variable <= high}
    if rows:
        model.limit_on = pyo.Constraint(list(rows), rule=lambda _, *key: rows[key])
