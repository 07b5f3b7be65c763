"""Short coolings from new starts: of the whole instance, and then of its areas.

In a tight packing no step can take a centre from one area to another, so the start decides how
many each area has. An area that is solved anew keeps its gain, whatever happens in the others.
"""

import numpy as np

from mccp.heuristics.annealing.annealer import Annealer, Cooling
from mccp.heuristics.layouts.layout import (
    Layout,
    first_layout,
    from_assignment,
    split_into_subproblems,
    subproblem_members,
)
from mccp.methods.auto.portfolio import Portfolio
from mccp.methods.run import Run
from mccp.problem.arrays import Ints
from mccp.problem.distances import PointDistances
from mccp.problem.parts import part_of
from mccp.problem.rules.fleet import is_fleet
from mccp.runtime.budget import Budget
from mccp.runtime.threads import Threads

STEPS_PER_CLIENT = 25  # enough to tell a good start from a poor one
_WHOLE_SHARE = 0.6  # areas cannot mend a poor start of the whole
_AREA_CLUSTERS = 10, 30  # the range of an area's size


def restart(run: Run, chains: bool, cooling: Cooling, budget: Budget) -> None:
    instance, portfolio = run.instance, Portfolio(run, chains, apart=True)
    has_areas = isinstance(instance.distances, PointDistances) and not is_fleet(instance)
    has_areas &= not (instance.may_leave_out or instance.has_move_prices)
    threads = Threads(run.threads)
    while not (budget.expired() or run.settled):
        if has_areas and run.best is not None and budget.progress(0) > _WHOLE_SHARE:
            _restart_areas(run, chains, cooling, budget, threads)
        else:
            steps = STEPS_PER_CLIENT * instance.n_clients
            portfolio.anneal(budget.share(1.0, enough=steps), cooling, afresh=True)


def _restart_areas(
    run: Run, chains: bool, cooling: Cooling, budget: Budget, threads: Threads
) -> None:
    assert run.best is not None
    instance, layout = run.searched, from_assignment(run.instance, run.best.assignment)
    count = max(2, round(len(layout.sites) / run.rng.uniform(*_AREA_CLUSTERS)))
    count = min(count, len(layout.sites))
    area = split_into_subproblems(instance, layout, count, run.rng)
    site_area = area[layout.labels]
    if instance.problem == "mccp":
        site_area = site_area[instance.distances.near_clients(1)[0][:, 0]]
    site_area[layout.sites] = area

    def anew(job: tuple[int, tuple[Ints, Ints], np.random.Generator]) -> Layout | None:
        number, (clusters, clients), rng = job
        if len(clients) < len(clusters):
            return None
        sites = np.flatnonzero(site_area == number)
        part = part_of(instance, clients, sites, len(clusters)).with_p(len(clusters))
        annealer, steps = Annealer(part, rng, chains=chains), STEPS_PER_CLIENT * len(clients)
        annealer.start_from(first_layout(part, rng))
        annealer.anneal(budget.share(1.0, enough=steps), cooling, lambda _: None, lambda _: False)
        best = annealer.best
        return best and Layout(sites[best.sites], clusters[best.labels])

    parts = subproblem_members(area, layout.labels)
    jobs = zip(range(count), parts, run.rng.spawn(count), strict=True)
    for (clusters, clients), found in zip(parts, threads.map(anew, jobs), strict=True):
        if found is not None:
            trial = Layout(layout.sites.copy(), layout.labels.copy())
            trial.sites[clusters], trial.labels[clients] = found
            layout = trial if run.offer_layout(trial) else layout
