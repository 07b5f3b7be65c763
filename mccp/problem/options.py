"""Every option that describes an instance, declared once.

The command's flags, the keys of a config, the help of `read` and the checks derive from this
table. A test holds the signatures of `read` and `Instance` to it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypedDict

Amount = float | list[float] | dict[str, float]


class Option(NamedTuple):
    name: str
    type: Any  # as a config takes it
    help: str
    # A rule goes from `read` to `Instance` as it is. Any other option is for `read` to act on.
    kind: Literal["rule", "file", "reading"] = "reading"
    has_three_states: bool = False  # a flag whose None differs from its False


OPTIONS = (
    Option("problem", str, "cpmp, cccp, mccp or weber. Default: mccp with sites, else cpmp."),
    Option("sites", str, "A table of candidate sites.", "file"),
    Option("distances", str, "A matrix, a wide or long table, or a routing engine's JSON.", "file"),
    Option("roads", str, "A road network: GraphML, an edge list or a layer of lines.", "file"),
    Option("p", int, "The number of centres. Default: the file's, else the fewest."),
    Option("capacity", Amount, "Of each centre. It fills a column's gaps, or replaces it."),
    Option("min_load", Amount, "The least load of a centre, given like the capacity."),
    Option("max_distance", float, "The longest allowed distance.", "rule"),
    Option("required", list[str], "Ids of sites that must open."),
    Option("forbidden", list[str], "Ids of sites that must not."),
    Option("all_sites", bool, "Open every site that is not forbidden; it may stay empty.", "rule"),
    Option("opening_cost", float, "Of each centre. Without p, the cheapest number opens."),
    Option("unserved_cost", float, "A client may be left out, at this price per demand.", "rule"),
    Option("allow_unserved", bool, "Serve the most demand first, then cost least.", "rule"),
    Option("goal", str, "The first aim: distance, coverage, longest or most-centres.", "rule"),
    Option("cover", float, "The fewest centres that serve this share, such as 0.95.", "rule"),
    Option("within", list[float], "Report the share of the demand within each distance.", "rule"),
    Option("move_cost", float, "For each client that leaves the centre of today's plan.", "rule"),
    Option("balance", float, "Every load is within this share of the mean, such as 0.05.", "rule"),
    Option("contiguous", bool, "Each zone is one piece.", has_three_states=True),
    Option("adjacency", str, "The neighbours: a table of pairs, GAL, GWT or a graph.", "file"),
    Option("exempt_pinned", bool, "A pinned client need not touch its contiguous zone.", "rule"),
    Option("links", str, "A table of clients: from, to, and kind: together or apart.", "file"),
    Option("min_spacing", float, "No two open centres are nearer to each other.", "rule"),
    Option("budget", float, "The most that the open centres' prices add up to.", "rule"),
    Option("split", bool, "A client's demand may be shared among centres.", "rule"),
    Option("service", list[str], "3:0.7 serves 70% of the demand within a distance of 3.", "rule"),
    Option("plants", str, "A table of the plants from which centres get their goods.", "file"),
    Option("inbound", str, "A table of costs for each unit from a plant to a site.", "file"),
    Option("inbound_cost", float, "Money for each unit and distance from a plant.", "rule"),
    Option("variant", str, "Your module:function, which adds to the Pyomo model.", "rule"),
    Option("scale_demand", float, "A factor on each demand, and on the given weights.", "rule"),
    Option("distance_cost", float, "Money for each unit of weighted distance.", "rule"),
    Option("cost_unit", str, "The name of the unit of cost in reports, such as EUR.", "rule"),
    Option("symmetric", bool, "A pair listed one way holds both ways.", has_three_states=True),
    Option("crs", str | int, "Of files that declare none: EPSG:4326; none for a plane."),
    Option("squared", bool, "Minimise squared distances."),
    Option("columns", dict[str, str], "A column's role, as in demand=POP2000 or weight=none."),
    Option("show", list[str], "A further column to put on the page."),
    Option("sheet", str, "The clients' sheet in a workbook."),
    Option("sites_sheet", str, "The sites' sheet in a workbook."),
    Option("distances_sheet", str, "The sheet or layer of the distances or the roads."),
    Option("plants_sheet", str, "The sheet or layer of the plants."),
    Option("inbound_sheet", str, "The sheet of the lanes from the plants."),
    Option("layer", str, "The clients' layer in a GIS file or an archive."),
    Option("sites_layer", str, "The sites' layer."),
    Option("skip_bad_rows", bool, "Leave out unreadable rows, and list them."),
    Option("decimal", str, "The decimal mark, where a file is ambiguous."),
    Option("number", int, "Which problem of an OR-Library file of several."),
    Option("format", str, "Of a benchmark, such as holmberg, avella, cap or two-echelon."),
)  # fmt: skip
RULES = tuple(option.name for option in OPTIONS if option.kind == "rule")
OF_NETWORKS = (
    "split",
    "service",
    "plants",
    "inbound",
    "inbound_cost",
    "plants_sheet",
    "inbound_sheet",
)
FILES = tuple(option.name for option in OPTIONS if option.kind == "file")


class RuleOptions(TypedDict, total=False):
    """The `RULES` as keywords of `read`, for type checkers."""

    max_distance: float | None
    all_sites: bool
    unserved_cost: float | None
    allow_unserved: bool
    move_cost: float | None
    balance: float | None
    goal: str | None
    cover: float | None
    within: Sequence[float]
    min_spacing: float | None
    budget: float | None
    exempt_pinned: bool
    scale_demand: float | None
    distance_cost: float | None
    cost_unit: str | None
    split: bool
    service: Iterable[tuple[float, float] | str] | Mapping[float, float]
    inbound_cost: float | None
    variant: Callable[..., object] | str | None
