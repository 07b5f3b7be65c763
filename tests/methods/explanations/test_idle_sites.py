"""Notes on the rule that a chosen site serves a client."""

from running import SCHOOLS, solve

from mccp import Instance


def test_a_note_says_when_a_chosen_site_alone_moves_a_client_or_forbids_a_plan():
    moved = solve(Instance(**SCHOOLS, p=2))
    assert moved.objective == 99 and "alone sends 3 to 2" in moved.notes[0]
    stuck = solve(Instance(**SCHOOLS, p=2, max_distance=5), "exact")
    assert stuck.status == "infeasible" and "there is a plan with 1" in stuck.notes[0]
    assert not solve(Instance(**SCHOOLS | {"capacity": 2}, p=2)).notes
    assert not solve(Instance(**SCHOOLS | {"capacity": 1}, p=2)).notes
