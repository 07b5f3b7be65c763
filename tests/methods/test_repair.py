"""Plans are found where the rules were set tightly around one."""

import importlib

import pytest
from running import ROOT, solve

import mccp


@pytest.fixture
def planting(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments" / "trials")
    module = importlib.import_module("planting")
    monkeypatch.setattr(module, "CLIENTS", (300, 400))
    return module


@pytest.mark.parametrize("seed", range(16))
def test_a_planted_instance_gets_a_plan(planting, seed):
    traits, arguments, plan = planting.planted(seed)
    instance = mccp.Instance(**arguments)
    assert mccp.evaluate(instance, plan).feasible
    result = solve(instance, max_iterations=20_000, on_solution=lambda _: True)
    assert result.assignment is not None, traits
