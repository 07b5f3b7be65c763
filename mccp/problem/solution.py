"""The one evaluator. Plain NumPy, sharing no arithmetic with the compiled searches."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mccp.problem.arrays import Floats, Ints, sum_by
from mccp.problem.display import cost_facts, facts_table
from mccp.problem.distances import PointDistances
from mccp.problem.free_centres import anchored_centres
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.parts.sites import Count
from mccp.problem.quantities import Flows, Inbound, Quantities
from mccp.problem.rules.base import NO_ROWS, Usage, Violation
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.rules.unserved import UNSERVED


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A plan with its cost and the rules that it breaks, from `evaluate` or for `on_solution`.

    Attributes
    ----------
    assignment, distance : numpy.ndarray
        Each client's centre, and how far that is; -1 and NaN if it is left out. A split client has
        the site of its largest share, and the mean distance of its shares.
    objective : float
        The cost. `costs` has its parts by name.
    feasible : bool
        Whether it keeps every rule.
    violations : tuple of str
        A sentence for each way in which it does not.
    values : dict
        A variant's variables that are not zero, by name.

    Examples
    --------
    >>> evaluate(Instance(points=[[0, 0], [1, 0], [9, 0]], capacity=2, p=1), [1, 1, 1])
    Solution(3 clients, objective=9.0, breaks capacity)
    """

    assignment: Ints
    distance: Floats
    objective: float
    broken: tuple[Violation, ...] = ()
    costs: dict[str, float] = field(default_factory=dict)  # the objective's parts
    values: dict[str, float] = field(default_factory=dict)  # a variant's variables that are not 0
    flows: Flows | None = None  # where clients may be split
    inbound: Inbound | None = None  # where there are plants

    def __repr__(self) -> str:
        state = "feasible" if self.feasible else f"breaks {', '.join(self.broken_rules)}"
        return f"Solution({len(self.assignment)} clients, objective={self.objective}, {state})"

    def _repr_html_(self) -> str:
        title = "A plan that " + ("keeps every rule" if self.feasible else "breaks a rule")
        facts = cost_facts(self.objective, self.costs) | {"violations": self.violations}
        return facts_table(title, facts)

    @property
    def quantities(self) -> Quantities:
        return Quantities(self.values, self.flows, self.inbound)

    @property
    def shares(self) -> Flows:
        """The flows that carry anything, also where every client is whole."""
        return Flows.whole(self.assignment) if self.flows is None else self.flows.used()

    @property
    def feasible(self) -> bool:
        return not self.broken

    @property
    def violations(self) -> tuple[str, ...]:
        """A sentence for each way in which the plan breaks a rule."""
        return tuple(sentence for each in self.broken for sentence in each.sentences)

    @property
    def broken_rules(self) -> tuple[str, ...]:
        return tuple(each.rule for each in self.broken)

    @property
    def breach(self) -> float:
        """About how many clients the broken rules concern."""
        return sum(each.size for each in self.broken)


def centroids(instance: Instance, labels: Ints) -> Floats:
    """Each cluster's free centre, or else its plain mean, in the space of the distances."""
    member, shift = anchored_centres(instance, labels)
    return member + shift


def open_sites(instance: Instance, assignment: Ints, flows: Flows | None = None) -> Ints:
    """The centres of a plan, in order: those in use, and the required ones left empty."""
    if flows is not None:
        return np.union1d(flows.site, np.flatnonzero(instance.sites.may_stay_empty))
    return np.flatnonzero((cluster_sizes(instance, assignment) > 0) | instance.sites.may_stay_empty)


def cluster_sizes(instance: Instance, assignment: Ints) -> Ints:
    """The number of clients at each site."""
    return np.bincount(assignment - UNSERVED, minlength=instance.n_sites + 1)[1:]


def loads(instance: Instance, assignment: Ints, flows: Flows | None = None) -> Floats:
    """The load of each site, as sites x types."""
    if flows is not None:
        return sum_by(flows.site, instance.demand[flows.client], instance.n_sites, flows.share)
    return sum_by(assignment - UNSERVED, instance.demand, instance.n_sites + 1)[1:]


def served_distance(instance: Instance, assignment: Ints) -> Floats:
    """How far each client is from its centre; NaN if it has none."""
    source, served, centre = instance.distances, assignment >= 0, np.maximum(assignment, 0)
    if not served.any():
        return np.full(instance.n_clients, np.nan)
    if not instance.centres.are_free:
        return np.where(served, source.between(np.arange(instance.n_clients), centre), np.nan)
    assert isinstance(source, PointDistances)
    member, shift = anchored_centres(instance, assignment)
    offset = source.clients - member[centre] - shift[centre]
    return np.where(served, source.measure(np.einsum("ij,ij->i", offset, offset)), np.nan)


class Trips(NamedTuple):
    """Each pair of a client and a centre that carries anything."""

    client: Ints
    site: Ints
    share: Floats
    distance: Floats


def trips(instance: Instance, assignment: Ints, flows: Flows | None = None) -> Trips:
    if flows is None:
        return Trips(
            *Flows.whole(assignment), served_distance(instance, assignment)[assignment >= 0]
        )
    client, site, share = flows.used()
    return Trips(client, site, share, instance.distances.between(client, site))


def centres_near(
    instance: Instance, assignment: Ints, rows: Ints, count: int, flows: Flows | None = None
) -> tuple[Ints, Floats]:
    """For each of these clients, the nearest open centres and their distances."""
    source, sites = instance.distances, open_sites(instance, assignment, flows)
    if not isinstance(source, PointDistances):
        nearest, distance = source.nearest_sites(sites, min(count, len(sites)))
        return nearest[rows], distance[rows]
    places = centroids(instance, assignment) if instance.centres.are_free else source.sites
    around = PointDistances(source.clients[rows], places, source.metric, source.radius)
    return around.nearest_sites(sites, min(count, len(sites)))


def service_costs(instance: Instance, solution: Solution) -> Floats:
    """What each client costs at its centre, with the price of its move; 0 if it has none."""
    moves = instance.today.moving_costs(np.arange(instance.n_clients), solution.assignment)
    return np.where(solution.assignment >= 0, solution.distance * instance.weight + moves, 0.0)


def evaluate(
    instance: Instance, assignment: ArrayLike, quantities: Quantities | None = None
) -> Solution:
    """Check a plan against every rule of an instance without a variant, and compute its cost."""
    given, lowest = np.asarray(assignment), UNSERVED if instance.may_leave_out else 0
    if fault := _shape_fault(instance, given, lowest) or quantity_fault(instance, quantities):
        return Solution(NO_ROWS, np.empty(0), np.inf, (Violation("shape", [fault], np.inf),))
    return assess(instance, given.astype(np.int64), quantities)


def assess(instance: Instance, labels: Ints, quantities: Quantities | None = None) -> Solution:
    """`evaluate` for rows that are known to exist. Any client may be without a centre."""
    assert instance.variant is None, "only its model can judge a variant"
    _, flows, inbound = quantities or Quantities()
    inbound = inbound if len(instance.plants) else None
    if instance.split:
        flows = flows or Flows.whole(labels)
        usage, distance, travel = _usage_of_shares(instance, flows, inbound)
        labels = flows.largest(instance.n_clients)
    else:
        flows, distance = None, served_distance(instance, labels)
        serving = cluster_sizes(instance, labels) > 0
        is_open = serving | instance.sites.may_stay_empty
        usage = Usage(labels, distance, loads(instance, labels), serving, is_open, None, inbound)
        allowed = not np.isinf(distance).any()
        travel = float(np.nansum(distance * instance.weight)) if allowed else np.inf
    if instance.count.is_free:
        count = int(usage.is_open.sum())
        instance = instance.with_parts(Count(max(1, count), by_cost=not count))
    costs, broken = {"distance": travel}, []
    for rule in instance.rules:
        costs |= rule.costs(instance, usage)
        if (violation := rule.violation(instance, usage)) is not None:
            broken.append(violation)
    return Solution(labels, distance, sum(costs.values()), tuple(broken), costs, {}, flows, inbound)


def _usage_of_shares(
    instance: Instance, flows: Flows, inbound: Inbound | None
) -> tuple[Usage, Floats, float]:
    """Also return each client's mean distance, and the cost of all travel."""
    n, (client, site, share) = instance.n_clients, flows.used()
    distance = instance.distances.between(client, site)
    order, farthest, longest = np.argsort(distance), np.full(n, UNSERVED), np.full(n, np.nan)
    farthest[client[order]], longest[client[order]] = site[order], distance[order]
    serving = np.bincount(flows.site, minlength=instance.n_sites) > 0
    is_open = serving | instance.sites.may_stay_empty
    usage = Usage(
        farthest, longest, loads(instance, farthest, flows), serving, is_open, flows, inbound
    )
    total, served = np.bincount(client, share * distance, n), np.bincount(client, share, n)
    travel = np.inf if np.isinf(distance).any() else float(total @ instance.weight)
    return usage, total / np.where(served > 0, served, np.nan), travel


def quantity_fault(instance: Instance, quantities: Quantities | None) -> str | None:
    """Say why these are no shares or amounts of this instance."""
    _, flows, inbound = quantities or Quantities()
    if flows is not None and not instance.split and not flows.are_whole():
        return f"the plan splits clients, which needs {mention('split', True)}"
    if inbound is not None and not len(instance.plants):
        return f"the plan has goods from plants, which needs {mention('plants')}"
    sizes = {
        "client": instance.n_clients, "site": instance.n_sites, "plant": len(instance.plants),
        "type": instance.n_types, "share": np.inf, "amount": np.inf,
    }  # fmt: skip
    for what, table in ("flows", flows), ("inbound", inbound):
        for name, values in {} if table is None else table._asdict().items():
            for value in values[~((values >= 0) & (values < sizes[name]))][:1]:
                return f"{what} has the {name} {value}, which this instance cannot have"
    return None


def misfit(instance: Instance, assignment: ArrayLike) -> str | None:
    """Say why this is no plan at all. One that only lacks some clients still is one."""
    return _shape_fault(instance, np.asarray(assignment), UNSERVED)


def _shape_fault(instance: Instance, given: np.ndarray, lowest: int) -> str | None:
    if given.shape != (instance.n_clients,):
        return f"the assignment has {given.size} entries, for {instance.n_clients} clients"
    if given.dtype.kind not in "iuf" or (given != np.floor(given)).any():
        return "the assignment must hold whole numbers"
    count = instance.n_sites
    any_number = not instance.count.is_given or instance.today.is_given
    if instance.centres.as_listed.are_free and (not any_number or is_fleet(instance)):
        count = min(count, instance.p)
    if (outside := np.flatnonzero((given < lowest) | (given >= count))).size:
        i = outside[0]
        return f"client {instance.client_id(i)} goes to {given[i]}, outside 0 to {count - 1}"
    return None


def zones_of(assignment: Ints, sites: Ints) -> Ints:
    """Per client: the place of its centre among the sorted `sites`, or -1."""
    return np.where(assignment >= 0, np.searchsorted(sites, assignment), UNSERVED)


def compacted(assignment: Ints) -> Ints:
    """The same clusters, numbered from 0 without gaps."""
    return zones_of(assignment, np.unique(assignment[assignment >= 0]))
