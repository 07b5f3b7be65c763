"""`replace`, copies of an instance, and the one declaration of its options."""

import copy
import dataclasses
import inspect
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running import ROOT, solve
from scipy import sparse

import mccp
from mccp.problem.options import OPTIONS, RULES, RuleOptions

POINTS = np.array([[0.0, 0], [1, 0], [9, 0], [9, 2.5]])
TABLE = np.abs(POINTS[:, None] - POINTS).sum(axis=2)
CHOICES = {
    "problem": ["cpmp", "cccp", "mccp"], "points": [POINTS, POINTS[::-1] * 2, POINTS[:3]],
    "site_points": [POINTS + 1], "distances": [TABLE, np.tril(TABLE), sparse.csr_array(TABLE + 1)],
    "demand": [2, [1, 2, 3, 4], np.ones((4, 2))], "capacity": [7, [5, 6, 7, 8]], "p": [1, 2, 0],
    "metric": ["squared", "floor", "great_circle"], "weight": [[4, 3, 2, 1]], "min_load": [1],
    "required": [[0], 2], "forbidden": [[1], [0]], "max_distance": [5.0, -1],
    "client_ids": [list("abcd")], "site_ids": [list("dcba")], "type_names": [["kg"]],
    "all_sites": [True], "crs": [4326, 25832, 4807], "opening_cost": [3, [1, 2, 3, 4]],
    "unserved_cost": [4], "allow_unserved": [True], "current": [[0, 0, 2, 2]], "move_cost": [2],
    "pinned": [[True, False, False, False]], "balance": [0.2], "contiguous": [True, False],
    "adjacency": [[(0, 1), (2, 3)]], "site_units": [[3, 2, 1, 0]], "symmetric": [True],
    "goal": ["coverage", "longest", "most-centres"], "cover": [0.5], "within": [[2, 1]],
    "together": [["a", "a", None, None]], "apart": [[1, -1, 1, -1]], "links": [[(1, 3, "apart")]],
    "location": [list("xxyz")], "min_spacing": [2.0], "budget": [5], "price": [[1, 2, 3, 4]],
    "exempt_pinned": [True], "scale_demand": [1.5, 0], "distance_cost": [0.2], "cost_unit": ["EUR"],
    "variant": ["town_variants:subsidy", "town_variants:congestion(price=3)"],
    "split": [True], "unit_cost": [2, [1, 0, 3, 4]], "service": ["3:0.5", [(1, 0.2), (9, 1)]],
    "plants": [[[0.0, 5], [8, 5]]], "inbound": [TABLE[:2]], "inbound_cost": [0.5],
    "supply": [9, [3, 4]], "plant_opening_cost": [[1, 2]], "plant_unit_cost": [1],
    "plant_ids": [list("PQ")],
}  # fmt: skip
DEFAULTS = {name: p.default for name, p in inspect.signature(mccp.Instance).parameters.items()}


def some(names):
    values = {name: st.sampled_from([*CHOICES[name], DEFAULTS[name]]) for name in names}
    return st.fixed_dictionaries(values)


def described(make):
    try:
        instance = make()
    except mccp.InputError as error:
        return str(error)
    shown = {k: repr(v.toarray() if sparse.issparse(v) else v) for k, v in values_of(instance)}
    return instance.fingerprint(), shown


def values_of(part, path=""):
    """All that the instance's parts hold, but for the arguments and the distances."""
    for field in dataclasses.fields(part):
        if dataclasses.is_dataclass(value := getattr(part, field.name)):
            yield from values_of(value, f"{path}{field.name}.")
        elif field.name not in ("arguments", "distances"):
            yield path + field.name, value


SOME = st.lists(st.sampled_from(sorted(CHOICES)), max_size=4, unique=True).flatmap(some)


@pytest.mark.parametrize("name", DEFAULTS)
@settings(max_examples=40)
@given(first=SOME, others=SOME, data=st.data())
def test_replace_gives_what_the_constructor_gives(name, first, others, data):
    first = {"points": POINTS, "p": 2} | first
    if isinstance(described(lambda: mccp.Instance(**first)), str):
        first = {"points": POINTS, "p": 2}
    instance, changes = mccp.Instance(**first), others | data.draw(some([name]))
    before = described(lambda: instance)
    expected = described(lambda: mccp.Instance(**first | changes))
    assert described(lambda: instance.replace(**changes)) == expected
    assert described(lambda: instance) == before


def test_replace_is_unaffected_by_later_changes_to_the_arrays_and_follows_with_p():
    capacity = np.full(4, 3.0)
    instance = mccp.Instance(points=POINTS, capacity=capacity, p=2, balance=0.5).with_p(3)
    capacity[:] = 1
    assert instance.replace().fingerprint() == instance.fingerprint()
    with pytest.raises(mccp.InputError, match="Did you mean 'capacity'"):
        instance.replace(capacities=3)


def test_replace_keeps_the_users_columns_for_the_outputs():
    instance = mccp.read(ROOT / "data/customers.csv", capacity=500, p=7).replace(p=9, forbidden=[3])
    assert "name" in solve(instance, "greedy").clients_frame(instance)


@pytest.mark.parametrize(
    "again", [copy.copy, copy.deepcopy, lambda i: pickle.loads(pickle.dumps(i))]
)
@pytest.mark.parametrize("distances", [None, *CHOICES["distances"]])
def test_a_copy_stays_read_only(again, distances):
    def writeable(instance):
        values = [
            *dict(values_of(instance)).values(),
            instance.usable_sites,
            *instance.distances.arrays(),
        ]
        return [each.flags.writeable for each in values if isinstance(each, np.ndarray)]

    instance = mccp.Instance(points=POINTS, distances=distances, capacity=3, p=2, balance=0.5)
    assert writeable(again(instance)) == writeable(instance) and not any(writeable(instance))
    with pytest.raises(AttributeError):
        again(instance).p = 3


def test_the_signatures_have_the_declared_options():
    declared = {option.name for option in OPTIONS}
    assert set(inspect.signature(mccp.read).parameters) == declared | {"source"}
    assert set(RULES) == RuleOptions.__optional_keys__
    assert set(RULES) <= DEFAULTS.keys() == CHOICES.keys()
    assert all(option.help in mccp.read.__doc__ for option in OPTIONS)


def test_read_refuses_a_misspelt_rule():
    with pytest.raises(TypeError, match="Did you mean 'max_distance'"):
        mccp.read(ROOT / "data/customers.csv", p=3, max_distanse=5)
