"""Read the stored prices on the rules on sites, trusting nothing that they say."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mccp.problem.instance import Instance
from mccp.problem.site_rules import clashing
from mccp.problem.transformations import with_opening_costs
from mccp.verify.clusters import BrokenCertificate

Price = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Set(BaseModel):
    price: Price
    sites: list[Annotated[int, Field(ge=0)]]


class _Prices(BaseModel):
    model_config = ConfigDict(extra="forbid")
    budget: Price
    sets: list[_Set]


def with_site_prices(instance: Instance, stored: Any) -> tuple[Instance, float]:
    """An instance with dearer sites, and by how much that can make a solution dearer at most."""
    if stored is None:
        return instance, 0.0
    try:
        prices = _Prices.model_validate(stored)
    except ValidationError as error:
        raise BrokenCertificate(f"site_prices: {error.errors()[0]['msg']}") from None
    opening, added = instance.opening_cost.copy(), 0.0
    if prices.budget:
        opening, added = (
            opening + prices.budget * instance.price,
            prices.budget * instance.site_budget.most_spent,
        )
    for each in prices.sets:
        if max(each.sites, default=0) >= instance.n_sites:
            raise BrokenCertificate("site_prices names a site that the instance does not have")
        sites = np.unique(np.array(each.sites, np.int64))
        if not (clashing(instance, sites[:, None], sites) | np.eye(len(sites), dtype=bool)).all():
            raise BrokenCertificate("site_prices has a set of sites of which two may be open")
        opening[sites], added = opening[sites] + each.price, added + each.price
    return with_opening_costs(instance, opening), added
