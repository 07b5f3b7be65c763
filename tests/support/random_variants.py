"""Tiny random variants. Each part is written twice: in Pyomo, and as a formula for a given plan."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo

import mccp


def members(plan, j):
    return np.flatnonzero(plan == j)


def row_on_clients(rng, plain):
    factor, limit = rng.integers(-3, 5, plain.n_clients) / 10, rng.integers(1, 7) / 10

    def add(model):
        def row(m, j):
            return sum(factor[i] * m.assign[i, j] for i in m.clients_of[j]) <= limit * m.open[j]

        model.mixture = pyo.Constraint(model.sites, rule=row)

    def cost(plan, sites):
        holds = all(factor[members(plan, j)].sum() <= limit + 1e-12 for j in sites)
        return 0 if holds else math.inf

    return add, cost


def row_on_sites(rng, plain):
    pair, count = rng.permutation(plain.n_sites)[:2].tolist(), int(rng.integers(2))

    def add(model):
        model.pair = pyo.Constraint(expr=sum(model.open[j] for j in pair) == count)

    return add, lambda plan, sites: 0 if len(sites & set(pair)) == count else math.inf


def fixed_site(rng, plain):
    site, value = int(rng.integers(plain.n_sites)), int(rng.integers(2))

    def add(model):
        model.open[site].fix(value)

    return add, lambda plan, sites: 0 if (site in sites) == value else math.inf


def overload(rng, plain):
    level, price = rng.uniform(0.5, 1) * plain.demand[:, 0].sum() / plain.p, rng.uniform(1, 30)

    def add(model):
        model.excess = pyo.Var(model.sites, within=pyo.NonNegativeReals)
        model.over = pyo.Constraint(
            model.sites, rule=lambda m, j: m.excess[j] >= m.loads[j, 0] - level
        )
        model.cost.expr += price * sum(model.excess.values())

    def cost(plan, sites):
        return price * sum(max(0, plain.demand[members(plan, j), 0].sum() - level) for j in sites)

    return add, cost


def trucks(rng, plain):
    size, price, most = int(rng.integers(2, 7)), rng.uniform(1, 40), int(rng.integers(2, 6))

    def add(model):
        model.trucks = pyo.Var(model.sites, within=pyo.Integers, bounds=(0, most))
        model.carry = pyo.Constraint(
            model.sites, rule=lambda m, j: size * m.trucks[j] >= m.loads[j, 0]
        )
        model.cost.expr += price * sum(model.trucks.values())

    def cost(plan, sites):
        counts = [math.ceil(plain.demand[members(plan, j), 0].sum() / size) for j in sites]
        return price * sum(counts) if max(counts, default=0) <= most else math.inf

    return add, cost


def bonus(rng, plain):
    earned = rng.uniform(0, 150, (plain.n_clients, plain.n_sites)) * rng.choice([0.1, 1])

    def add(model):
        model.cost.expr -= sum(earned[arc] * model.assign[arc] for arc in model.arcs)

    return add, lambda plan, sites: -earned[np.flatnonzero(plan >= 0), plan[plan >= 0]].sum()


def second_centre(rng, plain):
    clients, price = (
        np.arange(plain.n_clients),
        rng.uniform(0, 40, (plain.n_clients, plain.n_sites)),
    )
    reachable = plain.distances.between(clients[:, None], np.arange(plain.n_sites)) <= plain.reach

    def add(model):
        model.second = pyo.Var(model.arcs, within=pyo.NonNegativeReals)
        model.lacks = pyo.Var(model.clients, bounds=(0, 1))
        model.has_second = pyo.Constraint(
            model.clients,
            rule=lambda m, i: m.lacks[i] + sum(m.second[i, j] for j in m.sites_of[i]) == 1,
        )
        model.is_another = pyo.Constraint(
            model.arcs, rule=lambda m, i, j: m.assign[i, j] + m.second[i, j] <= m.open[j]
        )
        model.cost.expr += sum(price[arc] * model.second[arc] for arc in model.arcs)
        model.cost.expr += 30 * sum(model.lacks.values())

    def cost(plan, sites):
        return sum(
            min([30, *(price[i, j] for j in sites - {plan[i]} if reachable[i, j])]) for i in clients
        )

    return add, cost


def fullest(rng, plain):
    """A free variable that ties all clusters together, and a constant that can be negative."""
    price, constant = rng.uniform(1, 20), float(rng.choice([0, 5, -400]))

    def add(model):
        model.most = pyo.Var()
        model.at_most = pyo.Constraint(model.sites, rule=lambda m, j: m.loads[j, 0] <= m.most)
        model.some = pyo.Constraint(expr=model.most >= 0)
        model.cost.expr += price * model.most + constant

    def cost(plan, sites):
        loads = [plain.demand[members(plan, j), 0].sum() for j in sites]
        return price * max(loads, default=0) + constant

    return add, cost


PARTS = row_on_clients, row_on_sites, fixed_site, overload, trucks, bonus, second_centre, fullest


def _plain(rng, seed):
    n, has_sites, types = int(rng.integers(4, 6)), seed % 2, int(rng.choice([1, 1, 2]))
    m, p = (int(rng.integers(3, 5)) if has_sites else n), int(rng.integers(2, 4))
    demand = rng.integers(1, 6, (n, types))
    spec = {"points": rng.uniform(0, 100, (n, 2)), "demand": demand, "p": p}
    spec["capacity"] = np.ceil(demand.sum(axis=0) / p * rng.uniform(1.2, 2.2, (m, types)))
    spec |= {"site_points": rng.uniform(0, 100, (m, 2))} if has_sites else {}
    today = rng.choice(rng.permutation(m)[:p], n)
    rules = [
        {"opening_cost": rng.uniform(0, 60, m)},
        {"opening_cost": rng.uniform(10, 60, m), "p": None},
        {"unserved_cost": rng.uniform(3, 20)},
        {"required": [0]},
        {"forbidden": [1]},
        {"max_distance": 75.0},
        {"min_load": 2},
        {"together": [0, 0, *[-1] * (n - 2)]},
        {"apart": [-1, 0, 0, *[-1] * (n - 3)]},
        {"location": [0, -1, 0, *[-1] * (m - 3)]},
        {"current": today, "move_cost": 10.0},
        {"current": today, "pinned": (np.arange(n) == 3) & (today != 1)},
        {"contiguous": True},
        {"weight": rng.integers(0, 4, n)},
    ]
    for k in rng.permutation(len(rules))[: seed % 4]:
        spec |= rules[k]
    return mccp.Instance(**spec)


class RandomVariant:
    """`costs` has every solution of the variant. The plain evaluator says which plans qualify."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 43])
        self.plain = plain = _plain(rng, seed)
        chosen = {seed // 4 % len(PARTS), *rng.integers(len(PARTS), size=seed % 3).tolist()}
        self.parts = [PARTS[k](rng, plain) for k in sorted(chosen)]
        self.instance = plain.replace(variant=self.add)
        self.costs = {}
        places = range(-1 if plain.may_leave_out else 0, plain.n_sites)
        for plan in itertools.product(places, repeat=plain.n_clients):
            if self._may_qualify(plan) and (cost := self.cost_of(np.array(plan))) < math.inf:
                self.costs[plan] = cost
        self.optimum = min(self.costs.values(), default=math.inf)

    def add(self, model, instance):
        for add, _ in self.parts:
            add(model)

    def _may_qualify(self, plan):
        used, plain = set(plan) - {-1}, self.plain
        if plain.problem == "cpmp" and any(plan[j] != j for j in used):
            return False
        return plain.count.by_cost or plain.p - 1 <= len(used) <= plain.p

    def cost_of(self, plan):
        solution = mccp.evaluate(self.plain, plan)
        if not solution.feasible:
            return math.inf
        sites = {*plan[plan >= 0].tolist(), *np.flatnonzero(self.plain.required).tolist()}
        return solution.objective + sum(cost(plan, sites) for _, cost in self.parts)

    def false_claims(self, result):
        slack = 1e-4  # the costs are in the hundreds
        if result.status == "infeasible" and self.optimum < math.inf:
            yield "infeasible"
        if result.lower_bound is not None and result.lower_bound > self.optimum + slack:
            yield f"the bound {result.bound_kind}"
        if any("dropped" in warning or "failed" in warning for warning in result.warnings):
            yield f"a warning: {result.warnings}"
        if result.assignment is None:
            return
        cost = self.costs.get(tuple(result.assignment.tolist()), math.inf)
        if cost == math.inf:
            yield "the plan breaks a row"
        elif abs(cost - result.objective) > slack or abs(sum(result.costs.values()) - cost) > slack:
            yield f"the objective {result.objective}, for {cost}"
        if result.status == "optimal" and cost > self.optimum + slack:
            yield "optimal"
        verdict = mccp.check(self.instance, result)
        if not verdict.ok:
            yield f"check refuses the truth: {verdict.violations}"
        if (verdict.certified_bound or -math.inf) > self.optimum + slack:
            yield "check's bound"
