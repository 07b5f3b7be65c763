"""Prices on the loads, by quasi-Newton steps. A soft minimum makes their dual smooth."""

import numpy as np

from mccp.problem.arrays import Floats, Ints

_EVALUATIONS = 60  # the loads are then off by a few clients, which a small linear program mends
_BLUR = 0.1  # of a mean cost, divided by the number of sites
_LEAST_EXPONENT = -60.0  # far above the slow denormal numbers


def blur_of(cost: Floats, demand: Floats, sites: int) -> Floats:
    """For each client, the difference in cost below which it is shared between two sites."""
    mean = float(np.abs(cost.min(axis=1)).mean()) or 1.0
    size = (demand / np.maximum(demand.mean(axis=0), 1e-300)).mean(axis=1)
    return np.asarray(_BLUR / sites * mean * np.maximum(size, 1e-9))


def balancing_prices(
    site: Ints, cost: Floats, demand: Floats, least: Floats, most: Floats, prices: Floats
) -> Floats:
    """Improve `prices`, as sites x types. `site` and `cost` list each client's candidates."""
    total, blur = np.maximum(demand.sum(axis=0), 1e-300), blur_of(cost, demand, len(prices))
    scale = blur.sum() * len(prices) / _BLUR
    unit, most = scale / total / len(prices) ** 0.5, np.minimum(most, total)
    site, cost, demand = site.T.copy(), cost.T.copy(), demand.T.copy()  # long rows are quicker

    def loss(scaled: Floats) -> tuple[float, Floats]:
        above, below = scaled.reshape(2, *prices.shape) * unit
        priced = cost + sum(d * p[site] for d, p in zip(demand, (above - below).T, strict=True))
        lowest = priced.min(axis=0)
        share = np.exp(np.maximum((lowest - priced) / blur, _LEAST_EXPONENT))
        sums = share.sum(axis=0)
        load = np.column_stack(
            [np.bincount(site.ravel(), (share * (d / sums)).ravel(), len(prices)) for d in demand]
        )
        value = (lowest - blur * np.log(sums)).sum() - (above * most - below * least).sum()
        return -value / scale, (np.stack([most - load, load - least]) * unit).ravel() / scale

    highest = np.where(np.stack([most < total, least > 0]), np.inf, 0).ravel()
    start = np.minimum((np.stack([prices, -prices]).clip(0) / unit).ravel(), highest)
    from scipy.optimize import minimize  # slow to import

    found = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(0, each) for each in highest],
        options={"maxfun": _EVALUATIONS, "ftol": 1e-9, "gtol": 0},
    )  # fmt: skip
    above, below = found.x.reshape(2, *prices.shape) * unit
    return np.asarray(above - below)
