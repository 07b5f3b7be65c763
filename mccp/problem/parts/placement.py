"""Where centres stand, which is what tells the problems apart."""

from dataclasses import dataclass, replace

from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.parts.base import Part


@dataclass(frozen=True, eq=False)
class Placement(Part):
    slot = "centres"

    problem: str
    noun: str  # for a centre, in messages
    in_words: str  # the problem, for the reader of a report
    are_medians: bool = False  # each centre is one of its own clients
    are_sites: bool = False  # centres are chosen among sites, which are no clients
    are_free: bool = False  # a centre follows its clients, and a site is only a cluster's number
    are_geometric_medians: bool = False  # a free centre stands where it costs least
    existing: int = 0  # so many of the first clusters are at sites, although the others are free

    @property
    def as_listed(self) -> "Placement":
        """Return the placement that says how the arguments list the sites."""
        return replace(AT_SITES, problem=self.problem) if self.existing else self


AT_CLIENTS = Placement(
    "cpmp", "median", "Choose centres among the clients, and give each client to one",
    are_medians=True,
)  # fmt: skip
AT_MEANS = Placement(
    "cccp",
    "cluster",
    "Group the clients around centres, each at the mean of its own",
    are_free=True,
)
AT_BEST_PLACES = Placement(
    "weber", "cluster", "Group the clients around centres that may lie anywhere", are_free=True,
    are_geometric_medians=True,
)  # fmt: skip
AT_SITES = Placement(
    "mccp", "site", "Choose centres among the sites, and give each client to one", are_sites=True
)
PLACEMENTS = {each.problem: each for each in (AT_CLIENTS, AT_MEANS, AT_SITES, AT_BEST_PLACES)}
PROBLEMS = tuple(PLACEMENTS)


def placement_of(problem: str | None, has_sites: bool = False) -> Placement:
    if not problem:
        return AT_SITES if has_sites else AT_CLIENTS
    if problem not in PROBLEMS:
        raise InputError(unknown_choice("problem", problem, PROBLEMS))
    return PLACEMENTS[problem]
