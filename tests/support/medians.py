"""A geometric median, found without any of mccp's code."""

import numpy as np
from scipy.optimize import minimize


def least_cost(points, weight):
    """By a general optimiser, and at each point."""

    def cost(place):
        return weight @ np.linalg.norm(points - place, axis=1)

    place = points.mean(axis=0)
    for _ in range(3):
        place = minimize(cost, place, method="Nelder-Mead", tol=1e-10).x
    return min(map(cost, [place, *points]))
