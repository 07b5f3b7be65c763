"""The papers' cooling schedule ends cold, whatever the budget."""

from mccp.runtime import clock
from mccp.runtime.budget import Budget


def test_a_short_schedule_still_ends_cold():
    from mccp.heuristics.papers.annealing import Schedule

    stages = list(Schedule(1e6, 1e-4, 0.95, 1000).stages(Budget(iterations=900)))
    assert sum(moves for _, moves, _ in stages) <= 900
    assert stages[-1][0] < 1.1e-4


def test_a_restart_runs_every_temperature():
    from mccp.heuristics.papers.annealing import Schedule

    half_spent = Budget(2e6, started=clock.now() - 1e6)
    stages = list(Schedule(1e6, 1e-4, 0.95, 1000).stages(half_spent))
    assert sum(moves for _, moves, _ in stages) == 449_000
