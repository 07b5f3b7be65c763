"""Replay a stored branch-and-bound tree with plain code. docs/formats.md describes its form."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mccp.problem.arrays import Flags, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.verify.multipliers import Region, Valuation

Row = Annotated[int, Field(ge=0, lt=2**31)]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Split(_Stored):
    first: Row
    last: Row
    count: Row
    at_most: Row  # the two nodes
    more: Row


class _Node(_Stored):
    multipliers: list[float] | None = None
    closed: list[Row] = []
    opened: list[Row] = []
    solver_bound: float | None = None
    split: _Split | None = None


class _Tree(_Stored):
    order: list[Row]
    cuts: list[tuple[Row, Row, Row]]
    nodes: Annotated[list[_Node], Field(min_length=1)]


class BrokenTree(Exception):
    """A stored tree that cannot be read, or whose leaves do not cover every solution."""


class Replay(NamedTuple):
    bound: float  # the lowest of all cases
    leaves: int
    by_solver: int  # leaves whose bound is a solver's word


class _Case(NamedTuple):
    number: int
    live: Flags
    required: Flags
    counts: dict[tuple[int, int], tuple[int, int]]  # by first and last place: least and most
    bound: float


def _read(instance: Instance, stored: Any) -> _Tree:
    try:
        tree = _Tree.model_validate(stored)
    except ValidationError as error:
        fault = error.errors()[0]
        raise BrokenTree(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None
    n, count = instance.n_clients, len(tree.nodes)
    sites = [*tree.order, *(j for node in tree.nodes for j in (*node.closed, *node.opened))]
    if len(set(tree.order)) < len(tree.order) or max(sites, default=0) >= instance.n_sites:
        raise BrokenTree("it names a site twice, or one that the instance does not have")
    if any(len(set(cut)) < 3 or max(cut) >= n or instance.n_types > 1 for cut in tree.cuts):
        raise BrokenTree("a cut is not three clients of a single type")
    children = []
    for number, node in enumerate(tree.nodes):
        given = node.multipliers
        if given is not None and (
            len(given) != n + len(tree.cuts) or min(given[n:], default=0) < 0
        ):
            raise BrokenTree(f"node {number} lacks a multiplier, or has a negative one for a cut")
        if split := node.split:
            children += [split.at_most, split.more]
            if min(children[-2:]) <= number or not split.first < split.last <= len(tree.order):
                raise BrokenTree(f"node {number} has no such region, or no such children")
    if sorted(children) != list(range(1, count)):
        raise BrokenTree("some case is missing, or stands twice")
    return tree


def _regions(case: _Case, order: Ints, p: tuple[int, int]) -> Region:
    spans, unclaimed = sorted(case.counts, key=lambda span: (span[0], -span[1])), case.live.copy()

    def within(last: int) -> list[Region]:
        found = []
        while spans and spans[0][0] < last:
            span = spans.pop(0)
            if span[1] > last:
                raise BrokenTree(f"the regions of node {case.number} do not nest")
            inner, sites = within(span[1]), order[span[0] : span[1]]
            found.append(Region(sites[unclaimed[sites]], inner, *case.counts[span]))
            unclaimed[sites] = False
        return found

    inner = within(len(order))
    return Region(np.flatnonzero(unclaimed), inner, *p)


def _flagged(flags: Flags, sites: Any, value: bool) -> Flags:
    changed = flags.copy()
    changed[sites] = value
    return changed


def _set_aside(
    valuation: Valuation, case: _Case, node: _Node, order: Ints, p: tuple[int, int], enough: float
) -> Iterator[float]:
    """A bound for each case that the node rules out by fixing a site."""
    whole = _regions(case, order, p)
    for j in node.closed:
        yield valuation.bound(whole, _flagged(case.required, j, True), enough)
    for j in node.opened:
        without = _regions(case._replace(live=_flagged(case.live, j, False)), order, p)
        yield math.inf if case.required[j] else valuation.bound(without, case.required, enough)


def replay(instance: Instance, stored: Any, enough: float) -> Replay:
    """What the tree proves. No case is followed further than to a bound of `enough`."""
    tree, n, p = _read(instance, stored), instance.n_clients, p_range(instance)
    order, triples = np.array(tree.order, np.int64), np.array(tree.cuts, np.int64)
    waiting = [_Case(0, ~instance.forbidden, instance.required, {}, 0.0)]
    lowest, leaves, by_solver = math.inf, 0, 0
    while waiting:
        case = waiting.pop()
        node, bound = tree.nodes[case.number], case.bound
        if node.multipliers is not None:
            given, sites = np.array(node.multipliers), np.flatnonzero(case.live)
            valuation = Valuation(instance, given[:n], sites, triples, given[n:])
            bound = max(bound, valuation.bound(_regions(case, order, p), case.required, enough))
            if bound < enough:
                lowest = min(
                    [
                        lowest,
                        *(
                            max(bound, each)
                            for each in _set_aside(valuation, case, node, order, p, enough)
                        ),
                    ]
                )
        elif node.closed or node.opened:
            raise BrokenTree(f"node {case.number} fixes sites without multipliers")
        if bound < enough and (node.solver_bound or 0) > bound:
            bound, by_solver = node.solver_bound or 0, by_solver + 1
        if bound >= enough or node.split is None:
            lowest, leaves = min(lowest, bound), leaves + 1
            continue
        split, span = node.split, (node.split.first, node.split.last)
        live, required = (
            _flagged(case.live, node.closed, False),
            _flagged(case.required, node.opened, True),
        )
        if split.last - split.first == 1 and split.count == 0 and live[j := order[split.first]]:
            waiting += [
                _Case(split.at_most, _flagged(live, j, required[j]), required, case.counts, bound),
                _Case(split.more, live, _flagged(required, j, True), case.counts, bound),
            ]
            continue
        least, most = case.counts.get(span, (0, p[1]))
        for number, limits in (
            (split.at_most, (least, min(most, split.count))),
            (split.more, (max(least, split.count + 1), most)),
        ):
            waiting.append(_Case(number, live, required, case.counts | {span: limits}, bound))
    return Replay(lowest, leaves, by_solver)
