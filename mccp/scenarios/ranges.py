"""A range of p: one scenario for each value, solved in this process under one time limit."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager

from mccp.heuristics.layouts.completion import with_more_centres
from mccp.methods.entry.request import Request
from mccp.methods.entry.solving import solve_request
from mccp.methods.watchers import Progress, Watchers
from mccp.problem.aims import aims_of
from mccp.problem.instance import Instance
from mccp.problem.result import Result
from mccp.runtime.budget import Budget

_LEAST_SECONDS, _FIRST_PLAN_SECONDS_PER_CLIENT = 0.05, 5e-5  # with less, a p would have no plan
_LATE = 1.5  # times its own limit
Watching = Callable[[str], AbstractContextManager[Callable[[Progress], None]]]


def solve_range(
    instance: Instance, values: range, request: Request, clock: Budget, watching: Watching
) -> list[Result]:
    """Solve the ends of the range, then its middle and so on, until the request's time is up.

    With a goal, p rises instead, and each starts from the last plan. So the curve is monotone.
    `watching` gets each scenario's name, and gives what to call with its progress.
    """
    has_goal = bool(aims_of(instance.with_p(values[0])))
    waiting = list(values) if has_goal else _coarse_to_fine(values)
    least = _LEAST_SECONDS + _FIRST_PLAN_SECONDS_PER_CLIENT * instance.n_clients
    results, limit, longest = list[Result](), request.time_limit, 0.0
    for done, p in enumerate(waiting):
        left = math.inf if limit is None else limit - clock.elapsed()
        if results and (clock.stop.is_set() or left < longest):
            break
        if limit is not None:
            request = request._replace(time_limit=max(least, left / (len(waiting) - done)))
        own, scenario = Budget(stop=clock.stop), instance.with_p(p)
        last = results[-1].assignment if has_goal and results and not instance.is_network else None
        start = None if last is None else with_more_centres(scenario, last)
        with watching(f"p = {p}") as progress:
            results.append(solve_request(request, scenario, own, Watchers(progress), start))
        # One that keeps to its limit would also keep to a shorter one. The first loads the code.
        is_late = own.elapsed() > _LATE * (request.time_limit or math.inf)
        longest = min(own.elapsed(), left / 2) if done and is_late else 0.0
    return sorted(results, key=lambda result: result.p or 0)


def _coarse_to_fine(values: range) -> list[int]:
    """The two ends come first, and then the places that are multiples of ever smaller steps."""

    def step(place: int) -> float:
        return place & -place if 0 < place < len(values) - 1 else math.inf

    return [values[place] for place in sorted(range(len(values)), key=step, reverse=True)]
