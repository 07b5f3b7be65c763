"""Every load is within a share of the mean, in each type. The mean is the total demand over p.

The rule narrows the instance's `capacity` and `min_load`, so every engine keeps it as it keeps
those. The limits that the user gave stay in `loads.given`.
"""

from collections.abc import Iterator

import numpy as np

from mccp.problem.arrays import Floats
from mccp.problem.core import Core
from mccp.problem.parts.base import TOLERANCE
from mccp.problem.rules.base import Rule
from mccp.problem.rules.loads import needed_load, usable_capacity
from mccp.problem.wording import listed, number, percent


def mean_load(instance: Core, p: int) -> Floats:
    return np.asarray(instance.demand.sum(axis=0) / p)


def imbalance(instance: Core, load: Floats) -> float:
    """The tightest balance that these loads of the open centres keep."""
    mean = mean_load(instance, len(load))
    return float((np.abs(load - mean) / np.where(mean, mean, 1)).max())


class Balance(Rule):
    name = "balance"
    is_in_model = True

    def loosening(self, instance: Core) -> str:
        return "a wider balance"

    def applies(self, instance: Core) -> bool:
        return instance.balance is not None

    def in_words(self, instance: Core) -> str:
        return f"Every load is within {percent(instance.balance)} of the mean: {band(instance)}."

    def other_causes(self, instance: Core) -> Iterator[str]:
        """Proofs that the balance cannot be met. They come first, as only their remedy helps."""
        assert instance.balance is not None
        sites, mean = instance.usable_sites, mean_load(instance, instance.p)
        opening = f"a balance of {percent(instance.balance)} needs loads of {band(instance)}, but"
        if not len(sites) or instance.may_leave_out or instance.split:
            return
        for k, largest in enumerate(instance.demand.argmax(axis=0)):
            if instance.demand[largest, k] > mean[k] * (1 + instance.balance) * (1 + TOLERANCE):
                yield (
                    f"{opening} client {instance.client_id(largest)} alone has "
                    f"{number(instance.demand[largest, k])}{instance.of_type(k)}. Split it, "
                    "lower p, or widen the balance."
                )
        given = instance.loads.given
        alone = (given.capacity[sites] >= mean * 2).all() and not given.minimum.any()
        most, least = usable_capacity(instance)[sites[0]], needed_load(instance)[sites[0]]
        if alone and ((most < mean * (1 - TOLERANCE)) | (least > mean * (1 + TOLERANCE))).any():
            yield f"{opening} whole demands cannot be shared so evenly. Widen the balance."


def band(instance: Core) -> str:
    share = instance.balance or 0.0
    return listed(
        f"{number((1 - share) * mean)} to {number((1 + share) * mean)}{instance.of_type(k)}"
        for k, mean in enumerate(mean_load(instance, instance.p))
    )
