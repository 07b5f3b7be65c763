"""The papers' heuristics as methods."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from mccp.heuristics.layouts.layout import Layout, from_assignment, with_seed_clients
from mccp.heuristics.papers import clustering_search, drg, greedy
from mccp.heuristics.papers.annealing import Schedule
from mccp.heuristics.papers.mixture import Fitting
from mccp.methods import parameters
from mccp.methods.run import Run

_ADVICE = "It proves nothing about the problem; try the method auto."


def run_greedy(run: Run, _: parameters.Parameters) -> Layout:
    layout = greedy.greedy(run.instance, run.budget)
    if left := int((layout.labels < 0).sum()):
        why = "time ran out" if run.budget.expired() else "no open site could take them"
        run.advice = f"The greedy left {left} clients unassigned: {why}. {_ADVICE}"
    run.offer_layout(layout)
    return with_seed_clients(run.instance, *layout)


def _schedule(settings: parameters.Annealing) -> Schedule:
    temperatures = settings.start_temperature, settings.end_temperature
    return Schedule(*temperatures, settings.cooling, settings.moves_per_temperature)


def _start(run: Run) -> Layout | None:
    return None if run.start is None else from_assignment(run.instance, run.start)


def run_sa(run: Run, settings: parameters.SimulatedAnnealing) -> None:
    search = partial(
        clustering_search.simulated_annealing,
        run.instance,
        _schedule(settings),
        settings.closing_search,
        _start(run),
    )
    _restart(run, settings.restarts, search)


def _restart(run: Run, restarts: int, search: Callable[..., dict[str, int]]) -> None:
    """Run the schedule again while the time left is at least half of what the last one took."""
    counts, needed = Counter[str](), 0.0
    while not counts or (counts["restarts"] < restarts and run.budget.remaining() > needed):
        began = run.budget.elapsed()
        counts.update(search(run.budget, run.rng, run.offer_layout), restarts=1)
        needed = (run.budget.elapsed() - began) / 2
        if run.budget.iterations is not None and counts["moves"] >= run.budget.iterations / 2:
            break
    run.details |= counts


def run_cs(run: Run, settings: parameters.ClusteringSearch) -> None:
    centred = run.instance.centres.are_free
    clustering = clustering_search.Clustering(
        settings.centres,
        settings.interval or (200 if centred else 100),
        settings.density_pressure or (2.5 if centred else 2.0),
        (settings.cluster_every or ("temperature" if centred else "move")) == "move",
    )
    run.details |= {
        "interval": clustering.interval,
        "density_pressure": clustering.density_pressure,
    }
    search = partial(
        clustering_search.clustering_search,
        run.instance,
        _schedule(settings),
        clustering,
        _start(run),
    )
    _restart(run, settings.restarts, search)


def run_em(run: Run, settings: parameters.Mixture) -> None:
    fitting = Fitting(
        settings.threshold, settings.patience, settings.max_em_iterations, settings.covariance_floor
    )
    run.details |= drg.drg(
        run.instance, fitting, settings.restarts, settings.dispersion_reduction,
        run.budget, run.rng, run.offer_layout,
    )  # fmt: skip
