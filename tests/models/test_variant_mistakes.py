"""A mistake in a variant gets a message that names the component."""

import math

import pyomo.environ as pyo
import pytest
from town_variants import town

import mccp

MISTAKES = {
    "model.square = pyo.Constraint(expr=model.open[0] * model.open[1] <= 1)": "square",
    "model.cost.expr += model.loads[0, 0] ** 2": r"linear.*cost",
    "model.open = pyo.Var(model.sites)": "the name 'open' is taken",
    "model.loads = pyo.Var(model.sites)": "the name 'loads' is taken",
    "model.load = pyo.Var(model.sites)": "load",
    "model.cost = pyo.Objective(expr=0)": "add to model.cost.expr",
    "model.x = pyo.Var(); model.x = pyo.Var()": "the name 'x' is taken",
    "model.second = pyo.Objective(expr=model.open[0])": "second is a second objective",
    "model.cost.sense = pyo.maximize": "cost must stay active and minimised",
    "model.del_component(model.types)": "deleted types",
    "model.assign[0, 1].domain = pyo.UnitInterval": r"assign\[0,1\] must stay binary",
    "model.row = pyo.Constraint(model.sites, rule=lambda m, j: m.lod[j] <= 1)": "lod",
    "model.row = pyo.Constraint(expr=math.nan * model.open[0] <= 1)": "row",
    "model.gain = pyo.Var(); model.cost.expr -= model.gain": "without end.*gain",
    "model.x = pyo.Var(bounds=(2, 1))": "x has no value within its bounds",
    "model.pick = pyo.SOSConstraint(var=model.open, sos=1)": "pick",
    "model.row = pyo.Constraint(model.sites, rule=lambda m, j: 1 / 0)": "ZeroDivision.*making row",
}


@pytest.mark.parametrize(("code", "cause"), MISTAKES.items())
def test_a_mistake_is_named(code, cause):
    def mistaken(model, instance):
        exec(code, {"model": model, "pyo": pyo, "math": math})

    with pytest.raises(mccp.InputError, match=rf"(?s)the variant \S+:mistaken: .*{cause}"):
        mccp.solve(town(6, 2, variant=mistaken), "milp")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (lambda model: None, r"must take \(model, instance\)"),
        ("congestion", "module:function"),
        ("town_variants:nothing", "cannot be loaded"),
        ("town_variants:congestion(3)", "name its arguments"),
        ("town_variants:congestion(cost=3)", "cost"),
        (5, "give a function"),
    ],
)
def test_what_is_no_variant_is_refused_at_once(given, cause):
    with pytest.raises(mccp.InputError, match=cause):
        town(variant=given)
