"""What was released keeps working. `surface.py` wrote formats/surface-*.json on each release."""

import json

import pytest
from surface import FORMATS, surface

RELEASES = sorted(FORMATS.glob("surface-*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_released_arguments_keep_their_place_and_default_and_new_ones_are_optional(today, released):
    for name, old in released["signatures"].items():
        new = today["signatures"][name]
        positional = [argument for argument in old if argument[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(argument[2] is not None for argument in new if argument not in old), name


def test_released_attributes_and_flags_remain(today, released):
    for name, old in released["attributes"].items():
        assert set(old) <= set(today["attributes"][name]), name
    for command, old in released["flags"].items():
        assert old.items() <= today["flags"][command].items(), command


@pytest.mark.parametrize("part", ["instance hashes", "run keys", "parameters"])
def test_hashes_keys_and_defaults_are_unchanged(today, released, part):
    assert {name: today[part].get(name) for name in released[part]} == released[part]
