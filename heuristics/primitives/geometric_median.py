"""Weiszfeld's iteration for one cluster, in which the nearest member counts exactly."""

import math

from mccp.problem.arrays import Array, Floats
from mccp.problem.metric import GREAT_CIRCLE, Metric, finish_mean, squared_length
from mccp.runtime.compiled import helper

_MOST_STEPS = 25
_STRIDE = 1.6  # over-relaxation, which converges sooner. Past 2 it would diverge
_SETTLED = 1e-6  # of the cost: about what the last step has gained


@helper
def approach_median(metric: Metric, members: Array, places: Floats, row: int, spare: int) -> None:
    """Move `places[row]` close enough for a search. On a sphere, chords stand for the arcs."""
    points, near = metric.rows, members[0]
    for _ in range(_MOST_STEPS):
        for axis in range(points.shape[1]):
            places[spare, axis] = 0.0
        cost = held = stiffness = 0.0
        nearest, least = near, math.sqrt(squared_length(points, near, places, row))
        own = least
        for i in members:
            length = math.sqrt(squared_length(points, i, places, row))
            cost += metric.mass[i] * length
            if length < least:
                nearest, least = i, length
            if length == own and squared_length(points, i, points, near) == 0:
                held += metric.mass[i]
            else:
                rate = metric.mass[i] / max(length, 1e-100)
                stiffness += rate
                for axis in range(points.shape[1]):
                    places[spare, axis] += rate * (points[i, axis] - places[row, axis])
        stiffness, strength, moved = stiffness / _STRIDE, 0.0, 0.0
        for axis in range(points.shape[1]):
            places[spare, axis] += stiffness * (places[row, axis] - points[near, axis])
            strength += places[spare, axis] ** 2
        strength = math.sqrt(strength)
        away = (1 - held / strength) / stiffness if strength > held else 0.0
        for axis in range(points.shape[1]):
            place = points[near, axis] + away * places[spare, axis]
            moved += (place - places[row, axis]) ** 2
            places[row, axis] = place
        if metric.kind == GREAT_CIRCLE:
            finish_mean(metric, places, row, 1.0)
        if nearest == near and stiffness * moved <= _SETTLED * cost:
            return
        near = nearest
