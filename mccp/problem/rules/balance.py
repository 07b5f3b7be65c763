"""Every load is within a share of the mean, in each type. The mean is the total demand over p.

The rule narrows the instance's `capacity` and `min_load`, so every engine keeps it as it keeps
those. The limits that the user gave stay in `own_limits`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mccp.problem.arrays import Floats, frozen
from mccp.problem.errors import InputError
from mccp.problem.rules.base import TOLERANCE, Rule
from mccp.problem.rules.loads import needed_load, usable_capacity
from mccp.problem.wording import listed, number, of_type, percent

if TYPE_CHECKING:
    from mccp.problem.instance import Instance

_LIMITS = "capacity", "min_load", "most_load", "least_load", "may_stay_empty"


def mean_load(instance: Instance, p: int) -> Floats:
    return np.asarray(instance.demand.sum(axis=0) / p)


def imbalance(instance: Instance, load: Floats) -> float:
    """The tightest balance that these loads of the open centres keep."""
    mean = mean_load(instance, len(load))
    return float((np.abs(load - mean) / np.where(mean, mean, 1)).max())


def balanced_limits(instance: Instance, p: int, balance: float | None) -> dict[str, Any]:
    """The attributes of an instance with this p and this balance."""
    own = instance.own_limits or {name: getattr(instance, name) for name in _LIMITS}
    if balance is None:
        return {**own, "own_limits": None, "balance": None}
    high, low = (mean_load(instance, p) * factor for factor in (1 + balance, 1 - balance))
    return {
        "balance": balance,
        "own_limits": own,
        "capacity": frozen(np.minimum(own["capacity"], high)),
        "min_load": frozen(np.maximum(own["min_load"], low)),
        "most_load": frozen(np.minimum(own["most_load"], high * (1 + TOLERANCE))),
        "least_load": frozen(np.maximum(own["least_load"], low * (1 - TOLERANCE))),
        "may_stay_empty": frozen(own["may_stay_empty"] & (low <= 0).all(), bool),
    }


class Balance(Rule):
    name = "balance"

    def loosening(self, instance: Instance) -> str:
        return "a wider balance"

    def data(self, instance: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
        balance, has_p = given["balance"], given["p"] is not None
        has_p |= bool(given["all_sites"]) or (
            given["current"] is not None and given["opening_cost"] is None is given["budget"]
        )
        if balance is not None and not has_p:
            raise InputError(
                "balance needs the number of centres, as the mean load depends on it. Give p; a "
                "range such as -p 6-9 compares several."
            )
        if balance is not None and balance > 1:
            raise InputError(
                f"balance is {balance:g}: give a share of at most 1, such as 0.05 for 5%."
            )
        return {"balance": balance, "own_limits": None}

    def applies(self, instance: Instance) -> bool:
        return instance.balance is not None

    def in_words(self, instance: Instance) -> str:
        return f"Every load is within {percent(instance.balance)} of the mean: {band(instance)}."

    def other_causes(self, instance: Instance) -> Iterator[str]:
        """Proofs that the balance cannot be met. They come first, as only their remedy helps."""
        assert instance.balance is not None and instance.own_limits is not None
        sites, mean = instance.usable_sites, mean_load(instance, instance.p)
        opening = f"a balance of {percent(instance.balance)} needs loads of {band(instance)}, but"
        if not len(sites) or instance.may_leave_out:
            return
        for k, largest in enumerate(instance.demand.argmax(axis=0)):
            if instance.demand[largest, k] > mean[k] * (1 + instance.balance) * (1 + TOLERANCE):
                yield (
                    f"{opening} client {instance.client_id(largest)} alone has "
                    f"{number(instance.demand[largest, k])}{of_type(instance, k)}. Split it, "
                    "lower p, or widen the balance."
                )
        free = balanced_limits(instance, instance.p, None)
        alone = (free["capacity"][sites] >= mean * 2).all() and not free["min_load"].any()
        most, least = usable_capacity(instance)[sites[0]], needed_load(instance)[sites[0]]
        if alone and ((most < mean * (1 - TOLERANCE)) | (least > mean * (1 + TOLERANCE))).any():
            yield f"{opening} whole demands cannot be shared so evenly. Widen the balance."


def band(instance: Instance) -> str:
    share = instance.balance or 0.0
    return listed(
        f"{number((1 - share) * mean)} to {number((1 + share) * mean)}{of_type(instance, k)}"
        for k, mean in enumerate(mean_load(instance, instance.p))
    )
