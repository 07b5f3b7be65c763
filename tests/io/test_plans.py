"""Today's plan in a column, and our own outputs read back as plans."""

import pytest
from running import solve

import mccp
from mccp.io.plans import load_plan
from mccp.report.saving import save_plan

TODAY = "id,x,y,demand,centre\n007,0,0,1,007\n=b,1,0,1,007\nc,9,0,1,7\nd,10,0,1,d\ne,99,0,9,\n"
OPTIONS = {"columns": {"current": "centre"}, "capacity": 3, "unserved_cost": 20}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".geojson"])
@pytest.mark.parametrize("problem", ["cpmp", "cccp"])
def test_an_output_is_a_plan_in_any_order_of_the_clients(problem, suffix, write, tmp_path):
    text = TODAY.replace(",7\n", ",007\n")
    instance = mccp.read(write("today.csv", text), problem=problem, **OPTIONS)
    result, path = solve(instance), tmp_path / f"plan{suffix}"
    save_plan(path, instance, result)
    assert result.assignment[-1] == -1
    assert (load_plan(path, instance, []) == result.assignment).all()
    header, *rows = text.splitlines()
    turned = mccp.read(write("t.csv", "\n".join([header, *rows[::-1]])), problem=problem, **OPTIONS)
    again = solve(turned, warm_start=path)
    assert again.details["start"]["objective"] == pytest.approx(result.objective)
    assert not again.details["start"]["repaired"]


def test_a_column_with_a_new_role_is_used_by_its_usual_header(write):
    path = write("t.csv", "id,x,y,centre,Fixed cost,pinned\na,0,0,a,5,yes\nb,1,0,a,5,no\n")
    instance = mccp.read(path, p=1)
    same = mccp.Instance(
        points=[[0, 0], [1, 0]], p=1, opening_cost=5, current=[0, 0], pinned=[1, 0]
    )
    assert instance.fingerprint() == same.fingerprint() and not instance.notes


def test_a_centre_that_a_spreadsheet_has_made_a_number_is_still_found(write):
    assert mccp.read(write("t.csv", TODAY), **OPTIONS).current.tolist() == [0, 0, 0, 3, -1]


def test_a_centre_that_is_no_site_is_noted_unless_a_client_is_pinned_to_it(write):
    path = write("t.csv", "id,x,y,centre,stay\na,0,0,a,no\nb,1,0,gone,yes\n")
    instance = mccp.read(path, columns={"current": "centre"})
    assert instance.current.tolist() == [0, -1]
    assert any("gone" in note for note in instance.notes)
    with pytest.raises(mccp.InputError, match="line 3: unknown centre 'gone'"):
        mccp.read(path, columns={"current": "centre", "pinned": "stay"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,zone\n007,007\n", "no column 'centre'"),
        ("id,centre\n007,007\n=b,x\nc,d\nd,d\ne,d\n", "line 3: unknown centre 'x'"),
        ("id,centre\nv,d\nw,d\nx,d\ny,d\nz,d\n", "no column tells these 5 clients apart"),
    ],
)
def test_a_table_that_is_no_plan_of_these_clients_is_refused(text, cause, write):
    with pytest.raises(mccp.InputError, match=cause):
        load_plan(write("plan.csv", text), mccp.read(write("t.csv", TODAY), p=2), [])
