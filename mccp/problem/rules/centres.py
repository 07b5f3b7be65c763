"""Exactly p centres are open. Each serves a client, and a median serves itself.

These are the problem's own equations, so their rows stand in `models.formulation`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mccp.problem.goals import MOST_CENTRES
from mccp.problem.rules.base import MOST_REPORTED, Rule, Usage
from mccp.problem.wording import centre_name, listed, remedies

if TYPE_CHECKING:
    from mccp.problem.instance import Instance


class CentreCount(Rule):
    name = "p"

    def in_words(self, instance: Instance) -> str:
        if instance.p_by_cost or instance.p_is_free:
            best = "largest" if instance.goal == MOST_CENTRES else "least"
            return f"The {'cheapest' if instance.p_by_cost else best} number of centres opens."
        return f"The number of centres is {instance.p}."

    def loosening(self, instance: Instance) -> str:
        return "" if instance.p_is_free or instance.p_by_cost or instance.all_sites else "another p"

    def violations(self, instance: Instance, usage: Usage) -> Iterator[str]:
        if not instance.may_leave_out and (lost := np.flatnonzero(usage.assignment < 0)).size:
            yield f"client {listed(map(instance.client_id, lost))} has no centre"
        if usage.is_open.sum() != instance.p and not instance.p_by_cost:
            empty = int((usage.is_open & ~usage.serving).sum())
            beside = f" and {empty} required ones are empty" if empty else ""
            yield f"{usage.serving.sum()} centres serve clients{beside}, but p is {instance.p}"
        if instance.problem == "cpmp":
            away = usage.is_open & (usage.assignment != np.arange(instance.n_clients))
            for j in np.flatnonzero(away)[:MOST_REPORTED]:
                yield f"{centre_name(instance, j)} does not serve itself"

    def other_causes(self, instance: Instance) -> Iterator[str]:
        p, usable, required = instance.p, len(instance.usable_sites), int(instance.required.sum())
        if p > (most := most_by_clients(instance)):
            n = instance.n_clients
            yield f"p is {p}, but {n} clients can use at most {most} centres. Lower p to {most}."
        if p > usable:
            advice = remedies(usable, f"allow {p - usable} more")
            yield f"p is {p}, but only {usable} sites may open. {advice}"
        if p < required:
            yield f"p is {p}, but {required} sites are required. Raise p to {required}."

    def most_centres(self, instance: Instance) -> int:
        return min(most_by_clients(instance), len(instance.usable_sites))


def most_by_clients(instance: Instance) -> int:
    return instance.n_clients + int(instance.may_stay_empty.sum())
