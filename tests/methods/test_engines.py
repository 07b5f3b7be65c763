"""A new rule needs one home, and no engine is given a rule that it has not declared."""

import re

import numpy as np
import pytest
from running import ROOT, solve

import mccp
from mccp.methods import engines
from mccp.methods.entry.registry import METHODS
from mccp.problem.rules import RULES, Rule


class AtMostTwoClients(Rule):
    name = "two clients"

    def violations(self, instance, usage):
        for j in np.flatnonzero(np.bincount(usage.assignment) > 2):
            yield f"site {j} has over two clients"

    def add_rows(self, instance, rows):
        rows.add("two", lambda j: rows.load(j, 0) <= 2, rows.model.sites)


@pytest.fixture
def with_new_rule():
    RULES.append(AtMostTwoClients())
    yield mccp.Instance(points=[[0], [1], [2], [9]], p=2)
    RULES.pop()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_a_rule_that_its_engine_has_not_declared(with_new_rule, method):
    with pytest.raises(mccp.InputError, match=f"{method} cannot keep the rule two clients"):
        solve(with_new_rule, method)


def test_the_evaluator_and_the_model_keep_a_rule_from_its_home(with_new_rule, monkeypatch):
    assert mccp.evaluate(with_new_rule, [1, 1, 1, 3]).violations == ("site 1 has over two clients",)
    declared = engines.MODEL._replace(rules=engines.MODEL.rules | {"two clients"})
    monkeypatch.setattr("mccp.methods.entry.own_model.MODEL", declared)
    assert mccp.solve_model(mccp.build_model(with_new_rule)).objective == 8


def table_in(page, first_header):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    lines = re.search(rf"^\| {first_header} \|.*?\n\n", text, re.M | re.S)[0].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return header, rows


def test_the_table_of_engines_is_what_they_declare():
    _, rows = table_in("architecture.md", "engine")
    names = {rule.name for rule in RULES}
    shown = {engine: names - set(lacking.split(", ")) for engine, lacking in rows}
    assert shown == {engine.name: engine.rules for engine in engines.ENGINES}


def test_the_table_of_methods_is_what_their_engines_declare():
    header, rows = table_in("concepts.md", "rule")
    assert {rule for row in rows for rule in row[0].split(", ")} == {rule.name for rule in RULES}
    shown = {
        method: {r for row in rows if row[k].startswith("yes") for r in row[0].split(", ")}
        for k, methods in enumerate(header)
        for method in re.findall(r"`(\w+)`", methods)
    }
    with_territories = dict.fromkeys(("auto", "exact"), engines.TERRITORIES.rules)
    assert shown == {name: each.engine.rules for name, each in METHODS.items()} | with_territories
