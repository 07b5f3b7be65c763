"""The rules that a solution must keep. Each has one home: its check, rows and explanation.

Those listed here read their data from the instance's core. A side rule brings its own.
docs/architecture.md says how to add one.
"""

from mccp.problem.rules.balance import Balance
from mccp.problem.rules.base import Rule
from mccp.problem.rules.capacity import Capacity
from mccp.problem.rules.centres import CentreCount
from mccp.problem.rules.existing import ExistingSites
from mccp.problem.rules.fleet import Fleet
from mccp.problem.rules.handling import UnitCosts
from mccp.problem.rules.min_load import MinimumLoad
from mccp.problem.rules.opening import OpeningCosts
from mccp.problem.rules.pairs import ForbiddenPairs, LongestDistance
from mccp.problem.rules.sites import ForbiddenSites, RequiredSites
from mccp.problem.rules.split import Split
from mccp.problem.rules.today import MoveCosts, Pinned
from mccp.problem.rules.unserved import LeftOut

# Violations and causes are reported in this order.
CORE_RULES: list[Rule] = [
    CentreCount(),
    Split(),
    Balance(),
    Capacity(),
    Fleet(),
    ExistingSites(),
    MinimumLoad(),
    ForbiddenSites(),
    RequiredSites(),
    LongestDistance(),
    ForbiddenPairs(),
    OpeningCosts(),
    UnitCosts(),
    MoveCosts(),
    Pinned(),
    LeftOut(),
]
