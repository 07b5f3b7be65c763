"""A town, and variants of it whose cost for a given plan is easy to state."""

import numpy as np
import pyomo.environ as pyo

import mccp


def town(clients=24, p=4, **more):
    rng = np.random.default_rng(5)
    demand = rng.integers(1, 10, clients)
    points, capacity = rng.uniform(0, 100, (clients, 2)), 1.6 * demand.sum() / p
    return mccp.Instance(
        **{"points": points, "demand": demand, "capacity": capacity, "p": p} | more
    )


def congestion(model, instance, price=20):
    level = 0.9 * instance.demand.sum() / instance.p
    model.excess = pyo.Var(model.sites, within=pyo.NonNegativeReals)
    model.over = pyo.Constraint(
        model.sites, rule=lambda m, j: m.excess[j] >= m.loads[j, 0] - level * m.open[j]
    )
    model.cost.expr += price * sum(model.excess.values())


def congestion_cost(instance, plan):
    loads = np.bincount(plan, instance.demand[:, 0])
    return 20 * (loads - 0.9 * instance.demand.sum() / instance.p).clip(min=0).sum()


def half_and_half(model, instance):
    """Each cluster has as many clients of even rows as of odd ones."""

    def row(m, j):
        return sum((-1) ** i * m.assign[i, j] for i in m.clients_of[j]) == 0

    model.halves = pyo.Constraint(model.sites, rule=row)


def is_half_and_half(plan):
    return not np.bincount(plan, (-1.0) ** np.arange(len(plan))).any()


def subsidy(model, instance):
    model.cost.expr -= 400 * sum(model.open[j] for j in model.sites if j % 3 == 0)
