"""The aims that come before the cost: how each measures a plan, and what a bound on it proves."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.parts.goals import COVERAGE, FEWEST_CENTRES, LONGEST, MOST_CENTRES
from mccp.problem.rules.unserved import unserved_demand
from mccp.problem.solution import Solution, open_sites
from mccp.problem.transformations import with_most_unserved, within_about

# A value is proven optimal when a bound is within this share of it.
OPTIMALITY = 1e-7


class StoredProof(NamedTuple):
    """What a result says of one aim."""

    is_proven: bool
    bound: float | None


class Aim(ABC):
    """The searches minimise a plan's shortfall. Results show its value, in the user's terms."""

    name: ClassVar[str]
    keys: ClassVar[tuple[str, str]]  # in a result's details: whether it is proven, and the bound
    in_words: ClassVar[str]
    as_good: ClassVar[str]  # ends "No plan ...", for the plans that are as good
    better: ClassVar[str]  # what a better plan does
    in_one_step: ClassVar[str] = "leave it out"  # how to ask for about the same without the goal
    is_maximised: ClassVar[bool] = False
    chooses_p: ClassVar[bool] = False

    @abstractmethod
    def shortfall(self, instance: Instance, plan: Solution) -> float: ...

    @abstractmethod
    def as_rule(self, instance: Instance, plan: Solution) -> Instance:
        """Restrict the instance to the solutions that are as good as this plan."""

    def evident_bound(self, instance: Instance) -> float:
        """Return the bound on the shortfall that needs no search."""
        return 0.0

    def value(self, instance: Instance, plan: Solution) -> float:
        return self.as_value(instance, self.shortfall(instance, plan))

    def as_value(self, instance: Instance, shortfall: float) -> float:
        return shortfall

    def stored_bound(self, instance: Instance, proof: "Proof") -> float:
        return self.as_value(instance, proof.shortfall if proof.is_complete else proof.bound)

    def stored_in(self, details: Mapping[str, Any]) -> StoredProof | None:
        """Return None if the result did not have this aim."""
        proven, bound = self.keys
        return StoredProof(bool(details[proven]), details.get(bound)) if proven in details else None


class Proof(NamedTuple):
    """No plan has a shortfall below `bound`, and one plan has `shortfall`."""

    aim: Aim
    shortfall: float
    bound: float

    @staticmethod
    def evident(aim: Aim, instance: Instance, plan: Solution) -> "Proof":
        return Proof(aim, aim.shortfall(instance, plan), aim.evident_bound(instance))

    @property
    def is_complete(self) -> bool:
        return bool(self.shortfall * (1 - OPTIMALITY) <= self.bound)

    def as_details(self, instance: Instance) -> dict[str, Any]:
        proven, bound = self.aim.keys
        return {proven: self.is_complete, bound: self.aim.stored_bound(instance, self)}


class MostServed(Aim):
    name, keys = COVERAGE, ("most_served_proven", "unserved_bound")
    in_words, as_good, better = "the most demand served", "serving as much", "serves more"
    in_one_step = "use unserved_cost in place of allow_unserved"
    is_maximised = True

    def shortfall(self, instance: Instance, plan: Solution) -> float:
        return unserved_demand(instance, plan.assignment, plan.flows)

    def as_rule(self, instance: Instance, plan: Solution) -> Instance:
        return with_most_unserved(instance, self.shortfall(instance, plan))

    def value(self, instance: Instance, plan: Solution) -> float:
        if plan.flows is not None:
            return super().value(instance, plan)
        return float(instance.demand[plan.assignment >= 0].sum())

    def as_value(self, instance: Instance, shortfall: float) -> float:
        return float(instance.demand.sum()) - shortfall

    def stored_bound(self, instance: Instance, proof: Proof) -> float:
        return proof.bound


class ShortestWorstTrip(Aim):
    name, keys = LONGEST, ("longest_proven", "longest_bound")
    in_words, as_good = "the shortest worst trip", "with no longer a trip"
    better, in_one_step = "has a shorter worst trip", "give its value as max_distance"

    def shortfall(self, instance: Instance, plan: Solution) -> float:
        return float(plan.distance.max())

    def as_rule(self, instance: Instance, plan: Solution) -> Instance:
        return within_about(instance, self.shortfall(instance, plan))


class FewestCentres(Aim):
    name, keys = FEWEST_CENTRES, ("fewest_p_proven", "fewest_p_bound")
    in_words, as_good, better = "the fewest centres", "with as many centres", "has fewer centres"
    chooses_p = True

    def shortfall(self, instance: Instance, plan: Solution) -> float:
        return centre_count(instance, plan)

    def as_rule(self, instance: Instance, plan: Solution) -> Instance:
        return instance.with_p(centre_count(instance, plan))

    def evident_bound(self, instance: Instance) -> float:
        needs_none = instance.may_leave_out and instance.demand.sum() <= instance.unserved.most
        return 0 if needs_none else 1


class MostCentres(Aim):
    """Its shortfall counts the closed sites."""

    name, keys = MOST_CENTRES, ("most_p_proven", "most_p_bound")
    in_words, as_good, better = "the most centres", "with as many centres", "has more centres"
    is_maximised = chooses_p = True

    def shortfall(self, instance: Instance, plan: Solution) -> float:
        return instance.n_sites - centre_count(instance, plan)

    def as_rule(self, instance: Instance, plan: Solution) -> Instance:
        return instance.with_p(centre_count(instance, plan))

    def evident_bound(self, instance: Instance) -> float:
        return instance.n_sites - instance.most_centres()

    def as_value(self, instance: Instance, shortfall: float) -> float:
        return instance.n_sites - shortfall


AIMS: dict[str, Aim] = {
    aim.name: aim for aim in (FewestCentres(), MostCentres(), MostServed(), ShortestWorstTrip())
}


def centre_count(instance: Instance, plan: Solution) -> int:
    return len(open_sites(instance, plan.assignment, plan.flows))


def aims_of(instance: Instance) -> list[Aim]:
    """Return the aims that are settled before the cost, the weightiest first."""
    fewest, served = AIMS[FEWEST_CENTRES], AIMS[COVERAGE]
    if instance.goals.has_other_aim:
        aim = AIMS[instance.goal]
        return [] if aim.chooses_p and not instance.count.is_free else [aim]
    if not instance.count.is_free:
        return [served] if instance.allow_unserved else []
    if instance.cover is not None:
        return [fewest, served]
    return [served, fewest] if instance.may_leave_out else [fewest]


def first_aim(instance: Instance) -> Aim | None:
    """Return the aim that a result reports; None if that is the cost.

    At a price for the unserved, the aims only choose p.
    """
    is_priced = instance.may_leave_out and not instance.allow_unserved
    return None if is_priced else next(iter(aims_of(instance)), None)


def as_solved(instance: Instance, plan: Solution) -> Instance:
    """Make this plan's values in the aims into rules. A bound on the cost is for that instance."""
    for aim in aims_of(instance) if first_aim(instance) else ():
        if not aim.chooses_p:
            instance = aim.as_rule(instance, plan)
    count = centre_count(instance, plan)
    return instance.with_p(count) if count and not instance.count.by_cost else instance


def ensure_cost_comes_first(instance: Instance) -> None:
    """For what takes one step, such as a model or a bound on the cost."""
    if instance.count.is_free:
        raise InputError("a model or a bound needs p; use instance.with_p().")
    if (aim := first_aim(instance)) is not None:
        raise InputError(
            f"the goal {aim.name} takes two steps, and this is one; {aim.in_one_step}."
        )


def ensure_variant_has_no_goal(instance: Instance) -> None:
    """A variant is solved for its cost alone. It can write any other aim into that."""
    if not (aims := aims_of(instance)):
        return
    if instance.count.is_free and not instance.goals.choose_p:
        raise InputError(f"a variant needs {mention('p')}, or an {mention('opening_cost')}.")
    raise InputError(
        f"a variant is solved for its cost alone, and cannot pursue the goal {aims[0].name}; "
        f"{aims[0].in_one_step}, or write that aim into the variant's cost."
    )
