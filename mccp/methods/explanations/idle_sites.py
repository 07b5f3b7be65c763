"""Say when equation 3.3 alone shapes the answer: every chosen site must serve a client."""

import numpy as np

from mccp.methods.goals.search_for_p import SearchForP
from mccp.methods.run import Run
from mccp.problem.arrays import sum_by
from mccp.problem.mentions import mention
from mccp.problem.site_rules import has_site_rules
from mccp.problem.solution import open_sites
from mccp.problem.wording import listed

# The answer is known by now, so its explanation gets little time.
_SHARE, _MOST_SECONDS = 0.3, 2.0


def note_forced_service(run: Run) -> None:
    instance = run.instance
    if (
        not instance.centres.are_sites
        or instance.count.is_free
        or instance.required.sum() >= instance.p
    ):
        return
    if (
        instance.count.by_cost
        or instance.may_leave_out
        or instance.today.has_prices
        or instance.contiguous
    ):
        return  # other reasons then send a client past a nearer site too
    if run.best is not None:
        _note_moved_clients(run)
    elif run.impossible and not has_site_rules(run.instance):  # an empty site breaks those too
        _note_fewer_sites(run)


def _note_moved_clients(run: Run) -> None:
    """Note each client that passes a nearer site with room, only to keep its own site busy."""
    instance, best = run.instance, run.best
    assert best is not None
    sites, sizes = open_sites(instance, best.assignment), np.bincount(best.assignment)
    alone = (sizes[best.assignment] == 1) & ~instance.min_load[best.assignment].any(axis=1)
    alone &= ~instance.required[best.assignment] & (best.distance * instance.weight > 0)
    load = sum_by(best.assignment, instance.demand, instance.n_sites)
    room, moved = (instance.loads.most - load)[sites], []
    for clients, distance in instance.distances.blocks(sites, np.flatnonzero(alone)):
        for i, nearer in zip(clients, distance < best.distance[clients, None], strict=True):
            if (instance.demand[i] <= room[nearer]).all(axis=1).any():
                moved.append(f"{instance.client_id(i)} to {instance.site_id(best.assignment[i])}")
    if moved:
        run.notes.append(
            f"Every chosen site must serve a client. That rule alone sends {listed(moved)}, past "
            "a nearer site with room. Lower p, or require a site to let it stay empty."
        )


def _note_fewer_sites(run: Run) -> None:
    instance = run.instance
    highest = min(instance.p - 1, instance.most_centres())
    search = SearchForP(run, run.budget.share(_SHARE, _MOST_SECONDS), highest)
    if (p := search.first_that_works()) is None:
        return
    found = search.tried[p].best
    assert found is not None
    closed = np.setdiff1d(instance.usable_sites, open_sites(instance, found.assignment))
    if (~instance.min_load[closed].any(axis=1)).sum() >= instance.p - p:
        run.notes.append(
            f"Every chosen site must serve a client, and that rule alone makes p = {instance.p} "
            f"impossible: there is a plan with {p}. Lower p, or let sites stay empty with "
            f"{mention('required')} or {mention('all_sites', True)}."
        )
