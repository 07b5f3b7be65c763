"""Which rules each engine keeps. An engine that has not declared a rule is never given it."""

from typing import NamedTuple

from mccp import bounds, models
from mccp.heuristics import annealing, cells, interchange, kmeans, papers, territories
from mccp.heuristics.assignment import exchanges, packing
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.rules.base import Rule


class Engine(NamedTuple):
    name: str
    rules: frozenset[str] | None  # None for the model: each rule says whether it is in that

    def keeps(self, rule: Rule) -> bool:
        if rule.is_in_costs:
            return True
        return rule.is_in_model if self.rules is None else rule.name in self.rules

    def lacking(self, instance: Instance) -> list[str]:
        return [rule.name for rule in instance.rules if not self.keeps(rule)]

    def keeps_rules_of(self, instance: Instance) -> bool:
        return not self.lacking(instance)

    def ensure_keeps(self, instance: Instance, user: str) -> None:
        if lacking := self.lacking(instance):
            raise InputError(
                f"{user} cannot keep the rule {lacking[0]}; docs/concepts.md lists what can."
            )


ANNEALING = Engine("annealing", annealing.KEEPS)
TERRITORIES = Engine("territories", territories.KEEPS)
CELLS = Engine("cells", cells.KEEPS)
KMEANS = Engine("k-means", kmeans.KEEPS)
INTERCHANGE = Engine("interchange", interchange.KEEPS)
EXCHANGES = Engine("exchanges", exchanges.KEEPS)
PACKING = Engine("packing", packing.KEEPS)
PAPERS_HEURISTICS = Engine("papers' heuristics", papers.KEEPS)
MODEL = Engine("model", None)
RECOMBINATION = Engine("recombination", models.PARTITIONING_KEEPS)
PRICING = Engine("pricing", bounds.PRICING_KEEPS)
# A bound stays valid, only weaker, where it leaves out a rule. So it is never refused one.
LAGRANGIAN = Engine("Lagrangian bound", bounds.LAGRANGIAN_KEEPS)
ENGINES = (
    ANNEALING, TERRITORIES, CELLS, KMEANS, INTERCHANGE, EXCHANGES, PACKING,
    PAPERS_HEURISTICS, MODEL, RECOMBINATION, PRICING, LAGRANGIAN,
)  # fmt: skip
