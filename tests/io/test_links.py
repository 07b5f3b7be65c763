"""Tables of links, and the columns of the rules that bind."""

import pytest

import mccp

SHOPS = "id,x,y,together\n007,0,0,A\n008,1,0,\n009,2,0,A\n010,3,0,\n"


@pytest.mark.parametrize(
    "text",
    [
        "from,to,kind\n007,008,together\n009,010,apart\n",
        "kind;first;second\nMust-link;7;8\ncannot link;9;10\n",
        "007,008,Together\n009,010,APART\n",
    ],
)
def test_links_as_people_write_them(write, text):
    instance = mccp.read(write("shops.csv", SHOPS), p=2, links=write("links.csv", text))
    links = [(0, 1, "together"), (2, 3, "apart")]
    assert instance.fingerprint() == instance.replace(links=links).fingerprint()
    assert mccp.evaluate(instance, [0, 0, 0, 3]).feasible
    assert mccp.evaluate(instance, [0, 3, 3, 3]).broken_rules == ("together", "apart")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to\n007,008\n", "needs a column 'kind'"),
        ("from,to,kind\n007,008,apart\n007,009,togther\n", "line 3.*Did you mean 'together'"),
        ("from,to,kind\n007,008,apart\n008,009,apart\n009,999,apart\n", "no client has: line 4"),
    ],
)
def test_a_bad_link_is_named(write, text, cause):
    with pytest.raises(mccp.InputError, match=cause):
        mccp.read(write("shops.csv", SHOPS), p=2, links=write("links.csv", text))


def test_a_column_binds_unless_it_is_declined(write):
    path = write("shops.csv", SHOPS)
    declined, asked = mccp.read(path, p=2, columns={"together": "none"}), mccp.read(path, p=2)
    assert mccp.evaluate(declined, [0, 0, 3, 3]).feasible
    assert not mccp.evaluate(asked, [0, 0, 3, 3]).feasible
