"""A message names an option as the user's interface spells it."""

import pandas as pd
import pytest

import mccp
from mccp.app.fields import as_field
from mccp.cli.flags import as_config_key, as_flag
from mccp.problem.mentions import as_keyword, mention, options_worded

WORDINGS = as_keyword, as_flag, as_config_key, as_field


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("crs", None, ["`crs`", "--crs", "`crs`", "“Coordinate system”"]),
        (
            "crs", "none",
            ['crs="none"', "--crs none", 'crs = "none"', "“Coordinate system” at none"],
        ),
        ("redo", True, ["redo=True", "--redo", "--redo", "redo=True"]),
        (
            "columns", {"demand": "Sales 2025"},
            [
                'columns={"demand": "Sales 2025"}', '--column "demand=Sales 2025"',
                'columns.demand = "Sales 2025"', "'Sales 2025' in the list for demand",
            ],
        ),
    ],
)  # fmt: skip
def test_each_interface_has_its_own_words(name, value, expected):
    for wording, words in zip(WORDINGS, expected, strict=True):
        with options_worded(wording):
            assert mention(name, value) == words


def test_a_share_is_a_percentage_in_the_app():
    with options_worded(as_field):
        assert mention("balance", 0.07).endswith("” at 7")


def test_the_remedy_in_a_python_error_can_be_pasted_into_the_call():
    towns = pd.DataFrame({"x": [5.11, 5.32, 6.57], "y": [52.09, 51.71, 53.22]})
    with pytest.raises(mccp.InputError, match='crs="none"') as caught:
        mccp.read(towns, p=1)
    assert "--" not in str(caught.value)
    assert mccp.read(towns, p=1, **caught.value.remedy).metric == "euclidean"


def test_a_users_text_that_looks_like_a_flag_stays_as_it_is():
    with options_worded(as_field):
        assert "'--capacity'" in mention("columns", {"demand": "--capacity"})
