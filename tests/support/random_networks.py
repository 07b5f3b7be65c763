"""Tiny networks with random rules, and a model of them that shares no code with mccp."""

import itertools
from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def random_network(seed):
    """Return the arguments of an instance."""
    rng = np.random.default_rng(seed)

    def maybe(chance):
        return rng.random() < chance

    n, types, is_cpmp = rng.integers(2, 8), rng.choice([1, 1, 2, 3]), maybe(0.2)
    m = n if is_cpmp else rng.integers(2, 6)
    demand = rng.integers(0 if maybe(0.3) else 1, 20, (n, types)) * rng.choice([1, 1, 0.37, 1e4])
    total = demand.sum(axis=0)
    distances = rng.integers(0, 12, (n, m)) * rng.choice([1, 1, 0.13])
    distances = np.where(rng.random((n, m)) < 0.2 * maybe(0.3), np.inf, distances)
    if is_cpmp:
        np.fill_diagonal(distances, 0)
    far = distances[np.isfinite(distances)].max(initial=1) or 1
    price = float(total.sum()) * far / 10
    given = {"problem": "cpmp" if is_cpmp else "mccp", "distances": distances, "demand": demand}
    given |= {"split": maybe(0.65), "weight": demand.sum(axis=1)}
    if maybe(0.2):
        given["weight"] = rng.integers(0, 5, n) * (total.sum() / n)
    if maybe(0.85):
        given["capacity"] = total * rng.uniform(0.25, 1, (m, types))
    if maybe(0.2):
        given["min_load"] = total * rng.uniform(0, 0.25, (m, types)) * (rng.random((m, 1)) < 0.7)
    if maybe(0.6):
        given["opening_cost"] = price * rng.random(m)
    if maybe(0.45):
        given["p"] = int(rng.integers(max(1, m // 2), m + 1))
    if maybe(0.35):
        given["unit_cost"] = far * rng.random(m) / 2
    if maybe(0.2):
        given["max_distance"] = far * rng.uniform(0.5, 1)
    if maybe(0.3):
        count = rng.integers(1, 3)
        given["service"] = [
            (far * rng.uniform(0.2, 0.7), rng.uniform(0.2, 0.85)) for _ in range(count)
        ]
    if maybe(0.5) or not (given["split"] or "service" in given or "unit_cost" in given):
        count = rng.integers(1, 4)
        lanes = far * rng.random((count, m))
        given["inbound"] = np.where(rng.random((count, m)) < 0.25 * maybe(0.5), np.inf, lanes)
        if maybe(0.7):
            given["supply"] = total * rng.uniform(0.7, 2.5, (count, types)) / count
            given["supply"] *= rng.random((count, types)) < 0.93
        if maybe(0.6):
            given["plant_opening_cost"] = price * rng.random(count)
        if maybe(0.3):
            given["plant_unit_cost"] = far * rng.random(count)
    sites = rng.permutation(m)
    if maybe(0.15):
        given["required"] = [int(sites[0])]
    if maybe(0.15):
        given["forbidden"] = [int(sites[1])]
    if maybe(0.15):
        given["location"] = rng.integers(0, max(2, m - 1), m).tolist()
    if maybe(0.15):
        given |= {"price": rng.uniform(1, 2, m), "budget": rng.uniform(0.5, 1) * 1.5 * m}
    kind = rng.random()
    if kind < 0.2:
        given["unserved_cost"] = far * rng.uniform(0.2, 3)
    elif kind < 0.35:
        given["allow_unserved"] = True
    elif kind < 0.42 and "p" not in given:
        given["cover"] = rng.uniform(0.4, 1)
    has_count = "p" in given or "opening_cost" in given or "budget" in given
    if maybe(0.15) and has_count and "cover" not in given:
        given["current"] = np.where(
            rng.random(n) < 0.8, rng.choice(sites[sites != sites[1]], n), -1
        )
        given["pinned"] = (given["current"] >= 0) & (rng.random(n) < 0.2)
        if not given["split"] and maybe(0.5):
            given["move_cost"] = price / 5
    if not given["split"] and maybe(0.15):
        given["links"] = [(0, 1, rng.choice(["together", "apart"]))]
    return given


class Reference:
    """The textbook model, with a name for each variable."""

    def __init__(self, given):
        self.given, self.upper, self.is_whole, self.rows = given, {}, {}, []
        self.cost, self.constant = defaultdict(float), 0.0
        self.demand = given["demand"]
        self.n, self.m = given["distances"].shape
        self.may_leave = any(key in given for key in ("unserved_cost", "allow_unserved", "cover"))
        self._clients()
        self._sites()
        self._rules()
        if "inbound" in given:
            self._plants()

    def variable(self, name, is_whole, cost=0.0, upper=1.0):
        self.upper[name], self.is_whole[name], self.cost[name] = upper, is_whole, cost

    def row(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((dict(terms), low, high))

    def load(self, j, k):
        return {("x", i, j): self.demand[i, k] for i in range(self.n)}

    def _clients(self):
        given, is_whole = self.given, not self.given["split"]
        current = given.get("current", np.full(self.n, -1))
        pinned, handling = (
            given.get("pinned", np.zeros(self.n, bool)),
            given.get("unit_cost", np.zeros(self.m)),
        )
        for i, size in enumerate(self.demand.sum(axis=1)):
            move = given.get("move_cost", 0) * (current[i] >= 0)
            for j, distance in enumerate(given["distances"][i]):
                may = distance <= min(1e99, given.get("max_distance", np.inf))
                may = may and (not pinned[i] or j == current[i])
                cost = (
                    given["weight"][i] * distance + size * handling[j] + move * (j != current[i])
                    if may
                    else 0
                )
                self.variable(("x", i, j), is_whole, cost, float(may))
                self.row({("x", i, j): 1, ("y", j): -1}, high=0)
            price = given.get("unserved_cost", 0) * size + move
            self.variable(("u", i), is_whole, price, float(self.may_leave and not pinned[i]))
            self.row({("u", i): 1} | {("x", i, j): 1 for j in range(self.m)}, 1, 1)

    def _sites(self):
        given, shape = self.given, (self.m, self.demand.shape[1])
        most = given.get("capacity", np.full(shape, self.demand.sum()))
        least = given.get("min_load", np.zeros(shape))
        for j in range(self.m):
            is_usable = j not in given.get("forbidden", ())
            self.variable(
                ("y", j), True, given.get("opening_cost", np.zeros(self.m))[j], float(is_usable)
            )
            is_required = j in given.get("required", ())
            if is_required:
                self.row({("y", j): 1}, low=1)
            for k in range(shape[1]):
                self.row(self.load(j, k) | {("y", j): -most[j, k]}, high=0)
                self.row(self.load(j, k) | {("y", j): -least[j, k]}, low=0)
            if given["split"]:
                continue
            if given["problem"] == "cpmp":
                self.row({("x", j, j): 1, ("y", j): -1}, 0, 0)
            elif not is_required or least[j].any():
                self.row({("x", i, j): 1 for i in range(self.n)} | {("y", j): -1}, low=0)

    def _rules(self):
        given, size = self.given, self.demand.sum(axis=1)
        self.centres = {("y", j): 1 for j in range(self.m)}
        self.unserved = {("u", i): size[i] for i in range(self.n)}
        if "p" in given:
            self.row(self.centres, given["p"], given["p"])
        if "cover" in given:
            self.row(self.unserved, high=(1 - given["cover"]) * size.sum())
        if "budget" in given:
            self.row({("y", j): given["price"][j] for j in range(self.m)}, high=given["budget"])
        for place in set(given.get("location", ())):
            self.row({("y", j): 1 for j in range(self.m) if given["location"][j] == place}, high=1)
        for limit, share in given.get("service", ()):
            near = np.argwhere(given["distances"] <= limit).tolist()
            self.row({("x", i, j): size[i] for i, j in near}, low=share * size.sum())
        for (a, b, kind), j in itertools.product(given.get("links", ()), range(self.m)):
            if kind == "together":
                self.row({("x", a, j): 1, ("x", b, j): -1}, 0, 0)
            else:
                self.row({("x", a, j): 1, ("x", b, j): 1}, high=1)

    def _plants(self):
        given, total = self.given, self.demand.sum(axis=0)
        count = len(given["inbound"])
        supply = given.get("supply", np.tile(total, (count, 1)))
        for p in range(count):
            self.variable(("w", p), True, given.get("plant_opening_cost", np.zeros(count))[p])
            for j, k in np.ndindex(self.m, len(total)):
                cost = given["inbound"][p, j] + given.get("plant_unit_cost", np.zeros(count))[p]
                has_lane = np.isfinite(cost)
                self.variable(("z", p, j, k), False, cost if has_lane else 0, total[k] * has_lane)
            for k in range(len(total)):
                sent = {("z", p, j, k): 1 for j in range(self.m)}
                self.row(sent | {("w", p): -supply[p, k]}, high=0)
        for j, k in np.ndindex(self.m, len(total)):
            self.row(self.load(j, k) | {("z", p, j, k): -1 for p in range(count)}, 0, 0)

    def least(self, objective):
        """Return None if there is no solution."""
        place = {name: k for k, name in enumerate(self.upper)}
        matrix, cost = np.zeros((len(self.rows), len(place))), np.zeros(len(place))
        for row, (terms, _, _) in zip(matrix, self.rows, strict=True):
            row[[place[name] for name in terms]] = list(terms.values())
        cost[[place[name] for name in objective]] = list(objective.values())
        # The solver's tolerances are absolute, so every column and row is brought to a size of 1.
        upper = np.array(list(self.upper.values()))
        unit = np.where(upper > 0, upper, 1)
        size = np.abs(matrix * unit).max(axis=1, initial=1e-9)
        low, high = np.array([row[1:] for row in self.rows]).T / size
        scale = 1e5 / (np.abs(cost * unit).max() or 1)
        found = [
            milp(
                cost * unit * scale, integrality=list(self.is_whole.values()),
                bounds=Bounds(0, upper / unit),
                constraints=LinearConstraint(matrix * unit / size[:, None], low, high),
                options={"mip_rel_gap": 0, "presolve": presolve},
            )
            for presolve in (False, True)
        ]  # fmt: skip
        return min((each.fun / scale for each in found if each.status == 0), default=None)

    def optimum(self):
        """Return the least unserved demand or None, the centres or None, and the least cost."""
        given, values = self.given, {}
        is_free = not {"p", "opening_cost", "budget"} & given.keys()
        aims = ["unserved"] * ("allow_unserved" in given or (is_free and self.may_leave))
        aims = ["centres", "unserved"] if "cover" in given else aims + ["centres"] * is_free
        limits = []
        for aim in aims:
            values[aim] = self.least(getattr(self, aim))
            if values[aim] is None:
                return None
            if aim == "centres":
                self.row(self.centres, round(values[aim]), round(values[aim]))
            else:
                self.row(self.unserved, high=values[aim] + 1e-9 * self.demand.sum())
                limits.append(self.rows[-1])
        if "unserved_cost" in given and limits:  # serving most has only chosen the number
            self.rows = [row for row in self.rows if row is not limits[0]]
            del values["unserved"]
        values["cost"] = self.least(self.cost)
        return None if values["cost"] is None else values

    def cost_of(self, result):
        """Put a result into the model, assert that it keeps every row, and return its cost."""
        point = defaultdict(float)
        whole = [(i, j, 1) for i, j in enumerate(result.assignment.tolist()) if j >= 0]
        for i, j, share in whole if result.flows is None else result.flows:
            point["x", i, j], point["y", j] = point["x", i, j] + share, 1
        for j in self.given.get("required", ()):
            point["y", j] = 1
        for i in range(self.n):
            point["u", i] = 1 - sum(point["x", i, j] for j in range(self.m))
        for p, j, k, amount in result.inbound or ():
            point["z", p, j, k], point["w", p] = point["z", p, j, k] + amount, 1
        for name, upper in self.upper.items():
            assert -1e-6 <= point[name] <= upper * (1 + 1e-6) + 1e-9, name
        for terms, low, high in self.rows:
            value = sum(factor * point[name] for name, factor in terms.items())
            room = 1e-6 * max(map(abs, terms.values()), default=0) + 1e-6 * sum(
                abs(f * point[v]) for v, f in terms.items()
            )
            assert low - room <= value <= high + room, (terms, value, low, high)
        return sum(cost * point[name] for name, cost in self.cost.items())
