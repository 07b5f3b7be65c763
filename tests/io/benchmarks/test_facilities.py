"""The three layouts of facility location, which hold the same count of numbers."""

import numpy as np
import pytest

import mccp

pytestmark = pytest.mark.usefixtures("in_flags")

SITES, DEMAND = [[30, 7], [20, 9], [25, 4]], [2, 3, 4, 5, 6]
UNIT_COSTS = np.array([[11, 12, 13, 14, 15], [25, 24, 23, 22, 21], [16, 17, 18, 19, 20]])
COSTS = UNIT_COSTS * DEMAND


def text_of(*lines):
    return "".join(" ".join(map(str, line)) + "\n" for line in ([3, 5], *lines))


LAYOUTS = {
    "holmberg": text_of(*SITES, DEMAND, *COSTS),
    "avella": text_of([], DEMAND, [], [30, 20, 25], [], [7, 9, 4], [], *UNIT_COSTS),
    "cap": text_of(
        *SITES, *(row for d, c in zip(DEMAND, COSTS.T, strict=True) for row in ([d], c))
    ),
}


def assert_read(instance):
    assert (instance.problem, instance.count.by_cost) == ("mccp", True)
    assert instance.capacity[:, 0].tolist() == [30, 20, 25]
    assert instance.opening_cost.tolist() == [7, 9, 4]
    assert instance.demand[:, 0].tolist() == DEMAND
    assert (instance.costs(np.arange(5)[None], np.arange(3)[:, None]) == COSTS).all()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_lines_tell_the_layout_and_a_name_does_without_them(layout, write):
    assert_read(mccp.read(write("f", LAYOUTS[layout])))
    assert_read(mccp.read(write("f", LAYOUTS[layout].replace("\n", "\r\n").encode("utf-16"))))
    assert_read(mccp.read(write("f", " ".join(LAYOUTS[layout].split())), format=layout))


def test_a_file_ends_at_its_first_nul(write):
    assert_read(mccp.read(write("f", LAYOUTS["holmberg"] + "\0\0\0 12. 13.\n")))


def test_the_format_is_asked_for_where_several_layouts_make_sense(write):
    with pytest.raises(mccp.InputError, match="--format holmberg"):
        mccp.read(write("f", "3 5\n" + "9 1 9 1 9 1 9 9 9 9 9 1 1".replace("9", "0") + " 0" * 13))


def test_an_open_capacity_must_be_given(write):
    path = write(
        "f", LAYOUTS["cap"].replace("30 7\n20 9\n25 4", "capacity 7\ncapacity 9\ncapacity 4")
    )
    with pytest.raises(mccp.InputError, match="--capacity"):
        mccp.read(path)
    assert mccp.read(path, capacity=12).capacity.tolist() == [[12]] * 3


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-8], "is cut off: 3 sites and 5 clients take 28 numbers"),
        (lambda text: text + "1\n", "too many numbers"),
        (lambda text: text.replace("22", "-22"), "line 6: has -22: it must not be negative"),
        (lambda text: text.replace("22", "2x"), "line 6: '2x' is not a number"),
    ],
)
def test_faults_are_named(change, cause, write):
    with pytest.raises(mccp.InputError, match=cause):
        mccp.read(write("f", change(LAYOUTS["holmberg"])))


def test_a_published_solution_has_its_published_cost(benchmarks):
    folder = benchmarks / "facility" / "tbed1"
    if not (folder / "i300_2.solution.txt").exists():
        pytest.skip("the solution is not among the fetched files")
    pairs = np.loadtxt(folder / "i300_2.solution.txt", int, skiprows=1)
    solution = mccp.evaluate(mccp.read(folder / "i300_2.plc"), pairs[pairs[:, 0].argsort(), 1])
    assert solution.feasible
    assert solution.objective == pytest.approx(16135.82, abs=0.005)
