"""A new rule needs one home, and no engine is given a rule that it has not declared."""

import re

import numpy as np
import pytest
from running import ROOT, solve

import mccp
from mccp.methods import engines
from mccp.methods.entry.registry import METHODS
from mccp.problem.rules import CORE_RULES
from mccp.problem.rules.base import Rule, Violation
from mccp.problem.rules.rows import limit_on_loads


class AtMostTwoClients(Rule):
    name = "two clients"

    def violation(self, instance, usage):
        crowded = np.flatnonzero(np.bincount(usage.assignment) > 2)
        sentences = [f"site {j} has over two clients" for j in crowded]
        return Violation(self.name, sentences, len(crowded)) if sentences else None

    def rows(self, instance, model):
        yield limit_on_loads("two", instance, model, np.full((instance.n_sites, 1), 2.0))


@pytest.fixture
def with_new_rule():
    CORE_RULES.append(AtMostTwoClients())
    yield mccp.Instance(points=[[0], [1], [2], [9]], p=2)
    CORE_RULES.pop()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_a_rule_that_its_engine_has_not_declared(with_new_rule, method):
    with pytest.raises(mccp.InputError, match=f"{method} cannot keep the rule two clients"):
        solve(with_new_rule, method)


def test_the_evaluator_and_the_model_keep_a_rule_from_its_home(with_new_rule, monkeypatch):
    assert mccp.evaluate(with_new_rule, [1, 1, 1, 3]).violations == ("site 1 has over two clients",)
    monkeypatch.setattr(AtMostTwoClients, "is_in_model", True)
    assert mccp.solve_model(mccp.build_model(with_new_rule)).objective == 8


def test_our_own_search_refuses_such_a_rule_also_as_the_solver(with_new_rule, monkeypatch):
    monkeypatch.setattr(AtMostTwoClients, "is_in_model", True)
    with pytest.raises(mccp.InputError, match="native cannot keep the rule two clients"):
        solve(with_new_rule, "milp", solver="native")


RULES = [*CORE_RULES, *mccp.Instance(points=[[0]], p=1).side_rules]


def kept_by(engine):
    return {rule.name for rule in RULES if engine.keeps(rule)}


def table_in(page, first_header):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    lines = re.search(rf"^\| {first_header} \|.*?\n\n", text, re.M | re.S)[0].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return header, rows


def test_the_table_of_engines_is_what_they_declare():
    _, rows = table_in("architecture.md", "engine")
    names = {rule.name for rule in RULES}
    shown = {engine: names - set(lacking.split(", ")) for engine, lacking in rows}
    assert shown == {engine.name: kept_by(engine) for engine in engines.ENGINES}


def test_the_table_of_methods_is_what_their_engines_declare():
    header, rows = table_in("concepts.md", "rule")
    assert {rule for row in rows for rule in row[0].split(", ")} == {rule.name for rule in RULES}
    shown = {
        method: {r for row in rows if row[k].startswith("yes") for r in row[0].split(", ")}
        for k, methods in enumerate(header)
        for method in re.findall(r"`(\w+)`", methods)
    }
    declared = {name: kept_by(each.engine) for name, each in METHODS.items()}
    for name in "auto", "exact":  # they change their engine with the rules
        declared[name] = kept_by(engines.TERRITORIES) | kept_by(engines.MODEL)
    for rules in declared.values():  # each method meets them as required sites among candidates
        rules.add("existing sites")
    assert shown == declared
