"""Without a plan: the least broken one, and the loosenings that give one."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from running import solve

import mccp
from mccp.reductions import sr

pytestmark = pytest.mark.usefixtures("in_flags")

ROW = {"points": [[0, 0], [1, 0], [2, 0], [10, 0], [11, 0], [15, 0]], "p": 2}
SHOPS = "id,x,y\na,0,0\nb,1,0\nc,2,0\nd,10,0\ne,11,0\nf,15,0\n"


@pytest.mark.parametrize(
    ("option", "given", "others"),
    [
        ("max_distance", 3, {}),
        ("capacity", 2, {}),
        ("min_load", 4, {}),
        ("min_spacing", 20, {}),
        ("budget", 5, {"price": 3}),
    ],
)
def test_the_named_loosening_gives_a_plan(option, given, others):
    instance = mccp.Instance(**ROW, **others, **{option: given})
    result = solve(instance)
    assert result.status == "infeasible" and result.assignment is None
    assert result.details["nearest"]["rules"] == [option]
    broken = mccp.evaluate(instance, result.nearest)
    assert list(broken.violations) == result.details["nearest"]["violations"]
    value = re.search(rf"a plan with .*--{option.replace('_', '-')} ([.\d]*\d)", result.message)[1]
    assert solve(instance.replace(**{option: float(value)})).assignment is not None


def test_the_nearest_plan_is_stored_but_shown_only_on_request(tmp_path):
    instance = mccp.Instance(**ROW, max_distance=3)
    solve(instance).save(tmp_path / "result.json")
    result = mccp.load_result(tmp_path / "result.json")
    with pytest.raises(ValueError, match="nearest=True"):
        result.clients_frame(instance)
    assert set(result.clients_frame(instance, nearest=True)["plan_breaks"]) == {"max_distance"}


def test_the_command_writes_it_only_on_request_and_marks_it(cli, write, tmp_path):
    command = "solve", write("shops.csv", SHOPS), "-p", 2, "--max-distance", 3
    outputs = "--out", "plan.csv", "--out", "plan.json", "--plot", "plan.svg"
    assert "With --nearest" in cli(*command, *outputs, code=3)
    assert not (tmp_path / "plan.csv").exists()
    cli(*command, *outputs, "--nearest", code=3)
    assert set(pd.read_csv(tmp_path / "plan.csv")["plan_breaks"]) == {"max_distance"}
    assert json.loads((tmp_path / "plan.json").read_text())["assignment"] is None
    assert "BREAKS THE RULES" in (tmp_path / "plan.svg").read_text()


def test_another_method_gets_no_plan_from_the_explanation():
    instance = mccp.Instance(points=np.arange(12.0).reshape(6, 2) ** 2, p=2, capacity=3)
    assert solve(instance, "milp", reduction=sr(0.01)).status == "unknown"


def test_a_corridor_to_a_pinned_client_gets_a_note_and_the_option_removes_it():
    points = np.indices((8, 4)).reshape(2, -1).T
    current = np.where(np.isin(np.arange(32), [1, 2, 29]), 1, -1)
    current[27] = 27
    rules = {"current": current, "pinned": current >= 0, "contiguous": True}
    instance = mccp.Instance(points=points, p=2, **rules)
    bound, exempt = solve(instance), solve(instance.replace(exempt_pinned=True))
    assert "--exempt-pinned" in " ".join(bound.notes) and not exempt.notes
    assert exempt.objective < bound.objective and exempt.assignment[29] == 1
