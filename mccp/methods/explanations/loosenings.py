"""The ways to loosen an instance, each by a share, and how far a given plan needs each."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any, NamedTuple

import numpy as np

from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention
from mccp.problem.rules.balance import imbalance
from mccp.problem.rules.fleet import is_fleet
from mccp.problem.solution import Solution, loads, open_sites
from mccp.problem.wording import counted, listed, percent

Changes = dict[str, Any]  # for `Instance.replace`
_DIGITS = 3


class Need(NamedTuple):
    """What a plan needs of one rule. `share` compares it with others; 0 is no change."""

    share: float
    words: str = ""
    value: float | None = None


class Loosening(NamedTuple):
    name: str
    applies: Callable[[Instance], Any]
    need: Callable[[Instance, Solution], Need]
    dropped: Callable[[Instance], Changes]
    by_share: Callable[[Instance, float], Changes] | None = None  # unless it is all or nothing


def _rounded(value: float, up: bool) -> float:
    """To a few digits, and never to the side that would lose the plan."""
    context = Context(_DIGITS, ROUND_CEILING if up else ROUND_FLOOR)
    return float(context.create_decimal(f"{value:.12g}"))


def _moved(option: str, given: float, needed: float, up: bool) -> Need:
    if (needed <= given * (1 + 1e-9)) if up else (needed >= given * (1 - 1e-9)):
        return Need(0.0)
    value = _rounded(needed, up)
    share = abs(needed / given - 1) if given else math.inf
    return Need(share, mention(option, value), needed)


def _given(instance: Instance, name: str) -> Floats:
    """The "capacity" or the "min_load" of each site, before a balance narrowed it."""
    return instance.loads.given.capacity if name == "capacity" else instance.loads.given.minimum


def _own(instance: Instance, name: str) -> Floats:
    return _given(instance, name)[: instance.p if instance.centres.are_free else None]


def _load_need(instance: Instance, plan: Solution, name: str) -> Need:
    sites, is_most = open_sites(instance, plan.assignment), name == "capacity"
    load, limit = loads(instance, plan.assignment)[sites], _given(instance, name)[sites]
    beyond = load - limit if is_most else limit - load
    if not (is_broken := beyond > 1e-9 * np.minimum(load, limit)).any():
        return Need(0.0)
    if np.ptp(own := _own(instance, name)) == 0:
        needed = load.max() if is_most else load.min()
        return _moved(name, own[0, 0], needed, is_most)
    with np.errstate(over="ignore"):  # no share of a limit of 0 is enough
        share = float((beyond[is_broken] / limit[is_broken].clip(1e-300)).max())
    where = listed(map(instance.site_id, sites[is_broken.any(axis=1)]))
    change = "more capacity" if is_most else "less minimum load"
    amount = percent(_rounded(share, True)) if share < 100 else "far"
    return Need(share, f"{amount} {change} at {where}", share)


def _balance_need(instance: Instance, plan: Solution) -> Need:
    load = loads(instance, plan.assignment)[open_sites(instance, plan.assignment)]
    given, needed = instance.balance or 0.0, imbalance(instance, load) if len(load) else 0.0
    need = _moved("balance", given, needed, up=True)
    words = need.words if needed <= 1 else "no balance"
    return Need(needed - given, words, needed) if need.share else need


def _reach_need(instance: Instance, plan: Solution) -> Need:
    longest = float(plan.distance.max(where=np.isfinite(plan.distance), initial=0))
    return _moved("max_distance", instance.max_distance or 0.0, longest, up=True)


def _budget_need(instance: Instance, plan: Solution) -> Need:
    spent = float(instance.price[open_sites(instance, plan.assignment)].sum())
    return _moved("budget", instance.budget or 0.0, spent, up=True)


def _spacing_need(instance: Instance, plan: Solution) -> Need:
    pairs = instance.spacing.near_pairs(open_sites(instance, plan.assignment))
    least = float(instance.spacing.between(*pairs.T).min(initial=np.inf))
    return _moved("min_spacing", instance.min_spacing or 0.0, least, up=False)


def _of_clients(words: str, rows: Callable[[Instance, Ints], Any]) -> Callable[..., Need]:
    def need(instance: Instance, plan: Solution) -> Need:
        found = rows(instance, plan.assignment)
        names = listed(map(instance.client_id, found))
        return Need(len(found) / instance.n_clients, words.format(names))

    return need


def _location_need(instance: Instance, plan: Solution) -> Need:
    is_open = np.isin(np.arange(instance.n_sites), open_sites(instance, plan.assignment))
    places = [instance.locations.names[k] for k in instance.locations.doubled(is_open)]
    return Need(len(places) / instance.p, f"several sites at {listed(places)}")


def _count_need(instance: Instance, plan: Solution) -> Need:
    count = len(open_sites(instance, plan.assignment))
    if not count:  # p is at least 1
        return Need(0.0)
    return Need(
        abs(count / instance.p - 1), f"{counted(count, 'centre')} ({mention('p', count)})", count
    )


def _can_change_p(instance: Instance) -> bool:
    return instance.count.is_given and not instance.all_sites and not is_fleet(instance)


def _without(instance: Instance, kind: str) -> Changes:
    links = instance.statement.arguments["links"]
    rows = () if links is None else getattr(links, "values", links)
    return {kind: None, "links": [link for link in rows if link[2] != kind]}


def _split_off(instance: Instance, assignment: Ints) -> Ints:
    return instance.must_link.split_off(assignment)


def _rivals(instance: Instance, assignment: Ints) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *instance.cannot_link.crowded(assignment)])


def _contiguity_need(instance: Instance, plan: Solution) -> Need:
    return Need(
        float(instance.contiguity.strays(instance, plan.assignment)[0].mean()),
        "zones in several pieces",
    )


def _exemption_need(instance: Instance, plan: Solution) -> Need:
    strays = instance.contiguity.strays(instance, plan.assignment)[0]
    pins = np.flatnonzero(strays & instance.pinned)
    words = f"{mention('exempt_pinned', True)}, for {listed(map(instance.client_id, pins))}"
    return Need(len(pins) / instance.n_clients, words)


LOOSENINGS = [
    Loosening(
        "capacity", lambda of: np.isfinite(_own(of, "capacity")).any(),
        lambda of, plan: _load_need(of, plan, "capacity"), lambda _: {"capacity": None},
        lambda of, share: {"capacity": _own(of, "capacity") * (1 + share)},
    ),
    Loosening(
        "min_load", lambda of: _own(of, "min_load").any(),
        lambda of, plan: _load_need(of, plan, "min_load"), lambda _: {"min_load": None},
        lambda of, share: {"min_load": _own(of, "min_load") * max(0, 1 - share)},
    ),
    Loosening(
        "balance", lambda of: of.balance is not None, _balance_need, lambda _: {"balance": None},
        lambda of, share: {"balance": min(1.0, (of.balance or 0.0) + share)},
    ),
    Loosening(
        "max_distance", lambda of: of.max_distance is not None, _reach_need,
        lambda _: {"max_distance": None},
        lambda of, share: {"max_distance": (of.max_distance or 0.0) * (1 + share)},
    ),
    Loosening(
        "budget", lambda of: of.budget is not None, _budget_need,
        lambda of: {"budget": float(of.price.sum())},
        lambda of, share: {"budget": (of.budget or 0.0) * (1 + share)},
    ),
    Loosening(
        "min_spacing", lambda of: of.min_spacing, _spacing_need, lambda _: {"min_spacing": None},
        lambda of, share: {"min_spacing": (of.min_spacing or 0.0) * max(0, 1 - share)},
    ),
    Loosening(
        "locations", lambda of: of.locations.are_shared, _location_need,
        lambda _: {"location": None}
    ),
    Loosening(
        "together", lambda of: of.must_link.has_groups,
        _of_clients("{} away from their groups", _split_off), lambda of: _without(of, "together"),
    ),
    Loosening(
        "apart", lambda of: of.cannot_link.has_sets, _of_clients("{} not kept apart", _rivals),
        lambda of: _without(of, "apart"),
    ),
    Loosening(
        "pinned", lambda of: of.pinned.any(),
        _of_clients("{} unpinned", lambda of, to: np.flatnonzero(of.pinned & (to != of.current))),
        lambda _: {"pinned": None},
    ),
    Loosening(
        "exempt_pinned", lambda of: of.contiguous and of.pinned.any() and not of.exempt_pinned,
        _exemption_need, lambda _: {"exempt_pinned": True},
    ),
    Loosening(
        "contiguity", lambda of: of.contiguous, _contiguity_need,
        lambda _: {"contiguous": False},
    ),
    Loosening("p", _can_change_p, _count_need, lambda of: {"p": of.p + 1}),
    Loosening(
        "p", lambda of: _can_change_p(of) and of.p > 1, _count_need, lambda of: {"p": of.p - 1}
    ),
]  # fmt: skip
