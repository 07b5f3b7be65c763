"""For the bound, a group's leader has the demand and the costs of all its members."""

from mccp.problem.instance import Instance
from mccp.problem.reshaping import with_costs_at_leaders
from mccp.problem.transformations import without_links

MOST_MERGED_PAIRS = 12_000_000  # it takes a table; past this, the bound leaves the groups out


def with_groups_merged(instance: Instance) -> Instance:
    """A relaxation without links, in which each solution costs the same. It keeps `leader`."""
    if not instance.must_link.has_groups:
        return instance
    if instance.n_clients * instance.n_sites > MOST_MERGED_PAIRS:
        return without_links(instance)
    return with_costs_at_leaders(instance)
