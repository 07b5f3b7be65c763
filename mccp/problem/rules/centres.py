"""Exactly p centres are open. Each serves a client, and a median serves itself.

These are the problem's own equations, so their rows stand in `models.formulation`.
"""

from collections.abc import Iterator

import numpy as np

from mccp.problem.core import Core
from mccp.problem.parts.goals import MOST_CENTRES
from mccp.problem.rules.base import MOST_REPORTED, NO_ROWS, Rule, Usage, Violation
from mccp.problem.wording import listed, remedies


class CentreCount(Rule):
    name = "p"
    is_in_model = True

    def in_words(self, instance: Core) -> str:
        if not instance.count.is_given:
            best = "largest" if instance.goal == MOST_CENTRES else "least"
            return f"The {'cheapest' if instance.count.by_cost else best} number of centres opens."
        return f"The number of centres is {instance.p}."

    def loosening(self, instance: Core) -> str:
        return "another p" if instance.count.is_given and not instance.all_sites else ""

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        sentences, lost, away = [], NO_ROWS, NO_ROWS
        if not instance.may_leave_out and (lost := np.flatnonzero(usage.assignment < 0)).size:
            sentences.append(f"client {listed(map(instance.client_id, lost))} has no centre")
        if usage.is_open.sum() != instance.p and not instance.count.by_cost:
            empty = int((usage.is_open & ~usage.serving).sum())
            beside = f" and {empty} required ones are empty" if empty else ""
            sentences.append(
                f"{usage.serving.sum()} centres serve clients{beside}, but p is {instance.p}"
            )
        if instance.medians_serve_themselves:
            away = np.flatnonzero(usage.is_open & (usage.assignment != np.arange(instance.n_sites)))
            for j in away[:MOST_REPORTED]:
                sentences.append(f"{instance.centre_name(j)} does not serve itself")
        return (
            Violation(self.name, sentences, instance.n_clients, lost, away) if sentences else None
        )

    def other_causes(self, instance: Core) -> Iterator[str]:
        p, usable, required = instance.p, len(instance.usable_sites), int(instance.required.sum())
        if p > (most := most_by_clients(instance)):
            n = instance.n_clients
            yield f"p is {p}, but {n} clients can use at most {most} centres. Lower p to {most}."
        if p > usable:
            advice = remedies(usable, f"allow {p - usable} more")
            yield f"p is {p}, but only {usable} sites may open. {advice}"
        if p < required:
            yield f"p is {p}, but {required} sites are required. Raise p to {required}."

    def most_centres(self, instance: Core) -> int:
        return min(most_by_clients(instance), len(instance.usable_sites))


def most_by_clients(instance: Core) -> int:
    if instance.split:
        return instance.n_sites
    return instance.n_clients + int(instance.sites.may_stay_empty.sum())
