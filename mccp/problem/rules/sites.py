"""Sites that must be open, and sites that must not."""

import numpy as np

from mccp.problem.arrays import Array, Flags, Floats
from mccp.problem.core import Core
from mccp.problem.rules.base import MOST_REPORTED, Rule, Usage, Violation
from mccp.problem.wording import listed


class ForbiddenSites(Rule):
    name = "forbidden"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return bool(instance.forbidden.any())

    def in_words(self, instance: Core) -> str:
        return f"May not open: {listed(map(instance.site_id, np.flatnonzero(instance.forbidden)))}."

    def loosening(self, instance: Core) -> str:
        return "fewer forbidden sites"

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        is_broken = instance.forbidden & usage.is_open
        return _violation_at(instance, self.name, is_broken, "is forbidden, but open")

    def usable_arcs(self, instance: Core, client: Array, site: Array, distance: Floats) -> Flags:
        return ~instance.forbidden[site]


class RequiredSites(Rule):
    """A required site exists already, so in MCCP it may stay empty, unless it has a minimum."""

    name = "required"
    is_in_model = True

    def applies(self, instance: Core) -> bool:
        return bool(instance.required.any())

    def in_words(self, instance: Core) -> str:
        return f"Must open: {listed(map(instance.site_id, np.flatnonzero(instance.required)))}."

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        is_broken = instance.required & ~usage.is_open
        return _violation_at(instance, self.name, is_broken, "is required, but serves no one")


def _violation_at(instance: Core, rule: str, is_broken: Flags, fault: str) -> Violation | None:
    if not len(sites := np.flatnonzero(is_broken)):
        return None
    sentences = [f"{instance.centre_name(j)} {fault}" for j in sites[:MOST_REPORTED]]
    return Violation(rule, sentences, instance.n_clients, sites=sites)
