"""What all the rules of an instance prove without a search."""

from mccp.problem.instance import Instance
from mccp.problem.rules.capacity import fewest_by_capacity


def impossibility(instance: Instance) -> str | None:
    """Return the first reason for no solution that a rule can prove, or None."""
    if instance.count.by_cost:
        return _impossibility_for_any_p(instance)
    causes = (
        cause
        for rule in instance.rules
        for found in (rule.shortages(instance), rule.other_causes(instance))
        for cause in found
    )
    return next(causes, None)


def _impossibility_for_any_p(instance: Instance) -> str | None:
    fewest, most = p_range(instance)
    if most and (cause := shortage(instance.with_p(most))):
        return f"no number of centres works. With the most that can open: {cause}"
    if not fewest:
        return None
    fixed = instance.with_p(fewest)  # what fails here for another cause fails with more centres too
    cause = next((each for rule in fixed.rules for each in rule.other_causes(fixed)), None)
    return cause and f"no number of centres works. With {fewest}, the fewest: {cause}"


def shortage(instance: Instance) -> str | None:
    """Return the first such reason that also holds for every smaller p, or None."""
    return next((cause for rule in instance.rules for cause in rule.shortages(instance)), None)


def p_range(instance: Instance) -> tuple[int, int]:
    """Return the fewest and the most centres that a solution can have."""
    if not instance.count.by_cost:
        return instance.p, instance.p
    needs_none = instance.may_leave_out and instance.demand.sum() <= instance.unserved.most
    needs_none = needs_none and not (instance.required.any() or instance.pinned.any())
    return 0 if needs_none else fewest_by_capacity(instance), instance.most_centres()


def loosenings(instance: Instance) -> list[str]:
    """List what could make a solution easier to find, of the things that this instance has."""
    return list(filter(None, (rule.loosening(instance) for rule in instance.rules)))
