"""Array types, and the one place where outside numbers become checked arrays."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mccp.problem.errors import InputError
from mccp.problem.limits import LARGEST_VALUE
from mccp.problem.options import OPTIONS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Array = NDArray[Any]
_FLAGS: dict[object, bool] = dict.fromkeys((True, "true", "yes", "1"), True)
_FLAGS |= dict.fromkeys((False, None, "false", "no", "0", ""), False)


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> Array:
    """A read-only, C-ordered view, so that compiled code always meets one array type."""
    view = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def checked(values: ArrayLike, what: str, *, signed: bool = False, gaps: bool = False) -> Floats:
    """A private copy as floats. `signed` admits negatives, `gaps` admits +inf."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be an array of numbers ({error}).") from None
    good = (array <= LARGEST_VALUE) & (array >= (-LARGEST_VALUE if signed else 0))
    if gaps:
        good |= array == np.inf
    if not good.all():
        place = tuple(int(k) for k in np.unravel_index(np.argmin(good), array.shape))
        at = f"{what}{list(place)}" if place else what
        raise InputError(f"{at} is {array[place]:g}: {value_fault(float(array[place]))}.")
    return array


def checked_options(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Instance` or `read`, each checked by its declared type."""
    values = dict(given)
    for option in (each for each in OPTIONS if each.name in given):
        name, value = option.name, given[option.name]
        if option.type is bool:
            is_open = option.has_three_states and value is None
            values[name] = None if is_open else _one_flag(value, name)
        elif option.type is float and option.kind == "rule":
            values[name] = _one_number(value, name)
        elif option.type == list[str] and option.kind != "rule":
            values[name] = one_or_more(value)
    return values


def _one_number(value: Any, what: str) -> float | None:
    if value is not None and (isinstance(value, str) or checked(value, what).ndim):
        raise InputError(f"{what} must be one number.")
    return None if value is None else float(value)


def _one_flag(value: Any, what: str) -> bool:
    """Python takes any text for true, and "no" must not be."""
    word = value.strip().lower() if isinstance(value, str) else value
    if isinstance(word, str | Real | np.bool_ | None) and word in _FLAGS:
        return _FLAGS[word]
    raise InputError(f"{what} is {value!r}: it must be True or False.")


def one_or_more(values: Any) -> list[Any]:
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    return [] if values is None else [values] if is_one else list(values)


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def value_fault(value: float) -> str:
    """Why a number was refused."""
    if not np.isfinite(value):
        return "it must be a finite number"
    if abs(value) > LARGEST_VALUE:
        return f"it must be within {LARGEST_VALUE:g}; use a larger unit"
    return "it must not be negative"


def sum_by(labels: Array, values: Floats, count: int, weight: Array | None = None) -> Floats:
    """Add up the rows of `values` that share a label, each times its `weight`."""
    if values.shape[1] > 16:
        from scipy.sparse import csr_array

        factor = np.ones(len(labels)) if weight is None else weight
        rows = csr_array((factor, (labels, np.arange(len(labels)))), shape=(count, len(labels)))
        return np.ascontiguousarray(rows @ values, np.float64)
    values = values if weight is None else values * weight[:, None]
    columns = [np.bincount(labels, column, minlength=count) for column in values.T]
    return np.stack(columns, axis=1).astype(np.float64)


def group_by(labels: Array, count: int) -> list[Ints]:
    """The positions that hold each label from 0 to `count` - 1."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])


def power_of_two(value: float) -> float:
    """The nearest power of two, or 1 for 0. Scaling by it loses no digits."""
    return float(2.0 ** np.round(np.log2(value))) if value > 1e-300 else 1.0
