"""A solver's process takes the start, and its faults lose nothing."""

import subprocess
import sys
import threading

import psutil
import pytest
from running import HARD, SOLVERS, solve, wait_for

import mccp
from mccp.io.generators import tight_instance
from mccp.models.program import Options
from mccp.models.solvers import Solver
from mccp.models.supervisor import close_idle, solve_program
from mccp.models.worker import AssignmentJob
from mccp.problem.arcs import all_arcs
from mccp.runtime.budget import Budget


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_solver_really_takes_the_start(solver):
    """Its first incumbent is the poor start itself, which it would not come upon alone."""
    instance, found = tight_instance(60, 5, 0.7, sites=15), []
    start = solve(instance, "greedy").assignment
    job = AssignmentJob(instance, all_arcs(instance), start)
    outcome = solve_program(job, Options(Solver(solver)), Budget(120), found.append)
    assert outcome.start_accepted
    assert found[0].tolist() == start.tolist() != found[-1].tolist()


def test_the_last_words_of_a_dying_solver_reach_the_user(write, tmp_path, monkeypatch):
    from mccp.models import supervisor

    write("dying.py", "import sys\ndef serve(): sys.exit('libhighs.so: illegal instruction')\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(supervisor, "_WORKER", "dying")
    supervisor.close_idle()
    assert "illegal instruction" in solve(tight_instance(8, 2), "milp").warnings[0]


def test_a_killed_solver_leaves_the_start_and_a_warning():
    close_idle()
    start, before = mccp.solve(HARD, "sa", max_iterations=20_000), set(psutil.Process().children())
    threading.Thread(
        target=lambda: wait_for(lambda: set(psutil.Process().children()) - before).pop().kill()
    ).start()
    result = mccp.solve(HARD, "milp", warm_start=start)
    assert result.objective == start.objective
    assert "highs failed" in result.warnings[0]


def test_a_script_without_a_main_guard_runs_once(write):
    script = write(
        "plain.py",
        "import mccp\nprint(mccp.solve(mccp.Instance(points=[[0], [2]], p=1), 'milp').status)\n",
    )
    assert (
        subprocess.run([sys.executable, script], capture_output=True, text=True).stdout
        == "optimal\n"
    )


def test_many_solves_leave_no_threads_or_children():
    def counts():
        for method in ("auto", "milp") * 10:
            mccp.solve(tight_instance(10, 2), method, max_iterations=200, threads=2)
        return threading.active_count(), len(psutil.Process().children())

    first, second = counts(), counts()
    assert second[0] <= first[0]
    assert second[1] <= first[1]


def test_a_false_infeasible_from_one_solver_is_overruled_by_the_other(monkeypatch):
    from mccp.models import highs
    from mccp.models.program import Options
    from mccp.models.worker import AssignmentJob, carry_out
    from mccp.problem.arcs import all_arcs

    monkeypatch.setattr(highs, "solve", lambda *_: "infeasible")
    instance, heard = mccp.Instance(points=[[0], [2], [3]], p=1), {}
    job = AssignmentJob(instance, all_arcs(instance), None)
    assert carry_out(job, Options(), heard.__setitem__) == "optimal"
    assert (heard["solution"].tolist(), heard["bound"]) == ([1, 1, 1], pytest.approx(3))


def test_a_fault_of_the_second_opinion_names_that_solver(write, tmp_path, monkeypatch):
    from mccp.models import supervisor

    write(
        "disagreeing.py",
        "from mccp.models import highs, scip, worker\n"
        "def serve():\n"
        "    solve = highs.solve\n"
        "    highs.solve = lambda program, *rest: (\n"
        "        solve(program, *rest) if len(program.cost) < 10 else 'infeasible')\n"
        "    scip.solve = lambda *_: 1 / 0\n"
        "    worker.serve()\n",
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(supervisor, "_WORKER", "disagreeing")
    close_idle()
    instance = tight_instance(8, 2)
    job = AssignmentJob(instance, all_arcs(instance), None)
    outcome = solve_program(job, Options(), Budget(120), print)
    close_idle()
    assert outcome.ending == "stopped" and "scip failed: ZeroDivisionError" in outcome.fault
