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


def test_the_table_in_the_docs_is_what_the_engines_declare():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    table = re.search(r"^\| engine \|.*?\n\n", page, re.M | re.S)[0].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table)
    assert header[1:] == [rule.name for rule in RULES]
    shown = {
        row[0]: {r for r, cell in zip(header, row, strict=True) if cell == "yes"} for row in rows
    }
    assert shown == {engine.name: engine.rules for engine in engines.ENGINES}
