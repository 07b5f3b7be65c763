"""The documented names keep working. `surface.py` wrote formats/surface.json at the release."""

import json

import pytest
from surface import FORMATS, surface

RELEASED = json.loads((FORMATS / "surface.json").read_text())
# Each has its step in the changelog.
REMOVED_PARAMETERS = {"neighbourhoods"}
CHANGED_DEFAULTS = {"contiguous": "None"}
NOW_ONLY_BY_KEYWORD = {"CapacitatedKMeans.fit": "demand", "CapacitatedKMedoids.fit": "demand"}


@pytest.fixture(scope="module")
def today():
    return surface()


def test_released_arguments_keep_their_place_and_default_and_new_ones_are_optional(today):
    for name, released in RELEASED["signatures"].items():
        old = [[each, kind, CHANGED_DEFAULTS.get(each, usual)] for each, kind, usual in released]
        for argument in old:
            if argument[0] == NOW_ONLY_BY_KEYWORD.get(name):
                argument[1] = "KEYWORD_ONLY"
        new = today["signatures"][name]
        positional = [argument for argument in old if argument[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(argument[2] is not None for argument in new if argument not in old), name


def test_released_attributes_flags_and_parameters_remain(today):
    for name, old in RELEASED["attributes"].items():
        assert set(old) <= set(today["attributes"][name]), name
    for command, old in RELEASED["flags"].items():
        assert old.items() <= today["flags"][command].items(), command
    for method, old in RELEASED["parameters"].items():
        assert set(old) - REMOVED_PARAMETERS <= set(today["parameters"][method]), method


def test_a_stored_result_still_knows_its_instance_by_the_hash_that_it_holds(today):
    assert today["instance hashes"] == RELEASED["instance hashes"]
