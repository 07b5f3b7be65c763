"""The rules on sites in annealing. No move adds a clash, and passing the budget has a price."""

from mccp.heuristics.annealing.state import Search
from mccp.problem.site_rules import clash
from mccp.runtime.compiled import helper, inlined


@helper
def clashes_at(s: Search, c: int, site: int) -> int:
    """With how many other open centres the cluster would clash at this site."""
    count = 0
    if s.site_rules.has_clashes and site < s.first_spare_site:
        for other in range(s.first_dummy):
            there = s.cluster[other].site
            count += other != c and there < s.first_spare_site and clash(s.site_rules, site, there)
    return count


@inlined
def adds_clashes(s: Search, c: int, site: int) -> bool:
    if not s.site_rules.has_clashes:
        return False
    clashes = clashes_at(s, c, site)
    return clashes > 0 and (
        not s.totals[0].clashes or clashes > clashes_at(s, c, s.cluster[c].site)
    )


@inlined
def price_of(s: Search, site: int) -> float:
    return s.site_rules.price[site] if site < s.first_spare_site else 0.0


@inlined
def overspending_cost(s: Search, spent: float) -> float:
    return s.totals[0].budget_weight * max(0.0, spent - s.site_rules.budget)


@helper
def count_site_change(s: Search, c: int, site: int) -> None:
    t, old = s.totals[0], s.cluster[c].site
    t.spent += price_of(s, site) - price_of(s, old)
    t.clashes += clashes_at(s, c, site) - (clashes_at(s, c, old) if t.clashes else 0)


@helper
def count_sites(s: Search) -> None:
    t = s.totals[0]
    t.spent, t.clashes = 0.0, 0
    for c in range(s.first_dummy):
        t.spent += price_of(s, s.cluster[c].site)
        t.clashes += clashes_at(s, c, s.cluster[c].site)
    t.clashes //= 2
    t.old_spent, t.old_clashes = t.spent, t.clashes


@inlined
def breach_change(s: Search) -> float:
    """What the current step has added to the penalties of these rules."""
    t = s.totals[0]
    if not s.site_rules.apply:
        return 0.0
    change = overspending_cost(s, t.spent) - overspending_cost(s, t.old_spent)
    return change + s.metric.forbidden_cost * (t.clashes - t.old_clashes)
