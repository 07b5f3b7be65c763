"""Four variants of different kinds. Each scales its prices to the instance."""

import numpy as np
import pyomo.environ as pyo


def spacing(instance):
    """About the distance between neighbouring centres."""
    return float(np.sqrt(4 * instance.points.std(axis=0).prod() / instance.p))


def cluster_cost(instance):
    return 0.4 * spacing(instance) * instance.n_clients / instance.p


def trucks(model, instance, per_centre=3.3):
    """Whole variables: a centre's load needs whole trucks, each at a tenth of a cluster's cost."""
    size = float(instance.demand[:, 0].sum()) / instance.p / per_centre
    model.trucks = pyo.Var(model.sites, within=pyo.NonNegativeIntegers)
    model.carried = pyo.Constraint(
        model.sites, rule=lambda m, j: m.loads[j, 0] <= size * m.trucks[j]
    )
    model.cost.expr += 0.1 * cluster_cost(instance) * sum(model.trucks.values())


def partners(model, instance):
    """Rows between sites: each centre has another nearby, and the western third has 40% of them."""
    places = instance.points if instance.site_points is None else instance.site_points
    is_near = np.linalg.norm(places[:, None] - places[None], axis=2) <= 0.5 * spacing(instance)
    is_western = places[:, 0] <= np.quantile(places[:, 0], 1 / 3)

    def has_partner(m, j):
        return m.open[j] <= sum(m.open[k] for k in np.flatnonzero(is_near[j]).tolist() if k != j)

    model.has_partner = pyo.Constraint(model.sites, rule=has_partner)
    western = sum(model.open[j] for j in model.sites if is_western[j])
    model.quota = pyo.Constraint(expr=western >= round(0.4 * instance.p))


def revenue(model, instance):
    """A cost that can be negative: a client with a centre close by buys, by its demand."""
    clients, sites = np.array(list(model.arcs)).T
    is_close = instance.costs(clients, sites) <= 0.25 * spacing(instance)
    earned = spacing(instance) * instance.demand[:, 0] / instance.demand[:, 0].mean()
    pairs = zip(clients[is_close].tolist(), sites[is_close].tolist(), strict=True)
    model.cost.expr -= sum(float(earned[i]) * model.assign[i, j] for i, j in pairs)


def even_mix(model, instance):
    """For MCCP: a centre pays for the spread between its shares of the types of demand."""
    share = (instance.p / instance.demand.sum(axis=0)).tolist()
    model.most = pyo.Var(model.sites, within=pyo.NonNegativeReals)
    model.least = pyo.Var(model.sites, within=pyo.NonNegativeReals)
    model.below_most = pyo.Constraint(
        model.sites, model.types, rule=lambda m, j, k: share[k] * m.loads[j, k] <= m.most[j]
    )
    model.above_least = pyo.Constraint(
        model.sites, model.types, rule=lambda m, j, k: share[k] * m.loads[j, k] >= m.least[j]
    )
    spread = sum(model.most[j] - model.least[j] for j in model.sites)
    model.cost.expr += 0.5 * cluster_cost(instance) * spread
