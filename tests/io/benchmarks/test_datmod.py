"""The files of the MCCP paper's authors."""

import pytest

import mccp

BODY = "1\t0\t\n0\t1\t\n1\t0\t\n" + "2\t1\t\n1\t5\t\n" + "1\t9\t\n8\t2\t\n3\t7\t\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.datmod", f"3\n2\n1\n2\n{BODY}"),
        ("a.txt", f"\ufeff3\n2\n1\n2\n{BODY}\n\n".replace("\n", "\r\n")),
        ("a.datmod", f"3 2 1 2\n{' '.join(BODY.split())}"),
    ],
)
def test_demands_capacities_and_distances_are_read_in_that_order(write, name, text):
    instance = mccp.read(write(name, text), forbidden=["2"])
    assert (instance.problem, instance.p) == ("mccp", 1)
    assert instance.demand.tolist() == [[1, 0], [0, 1], [1, 0]]
    assert instance.capacity.tolist() == [[2, 1], [1, 5]]
    assert instance.forbidden.tolist() == [False, True]
    assert mccp.evaluate(instance, [0, 0, 0]).objective == 12


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (f"3\n2\n1\n2\n{BODY[:-3]}", {}, "need 16 numbers after the header, and there are 15"),
        (f"3\n2\n1\n2\n{BODY.replace('9', 'x')}", {}, "line 10: 'x' is not a number"),
        (f"3\n2\n1\n2\n{BODY.replace('9', '-9')}", {}, "line 10: a value is -9"),
        ("3\n2\n", {}, "four whole numbers"),
        (f"3\n2\n1\n2\n{BODY}", {"problem": "cccp"}, "plain mccp"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(write, text, options, cause):
    with pytest.raises(mccp.InputError, match=cause):
        mccp.read(write("a.datmod", text), **options)
