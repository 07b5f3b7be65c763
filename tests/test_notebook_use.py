"""What a notebook shows of the public objects, and what it can draw and generate."""

import pytest
from matplotlib.figure import Figure

import mccp

HOSTILE = "<script>$a$ & $b$"


@pytest.fixture
def instance():
    points = [[0, 0], [1, 0], [9, 0], [9, 2]]
    return mccp.Instance(points=points, capacity=2, p=2, client_ids=[HOSTILE, "b", "c", "d"])


def test_reprs_are_short_whatever_the_size():
    large = mccp.generate("tight", clients=3000, p=30)
    result = mccp.solve(large, "greedy")
    broken = mccp.evaluate(large, [0] * 3000)
    for each in large, result, broken, mccp.check(large.replace(capacity=1), result):
        assert len(repr(each)) < 130
        assert len(each._repr_html_()) < 5000


def test_tables_hold_the_figures_and_keep_names_as_text(instance):
    assert "optimal" in mccp.solve(instance)._repr_html_()
    page = mccp.evaluate(instance, [0, 0, 0, 3])._repr_html_()
    assert "breaks a rule" in page and "&lt;script&gt;" in page and "<script>" not in page
    assert "mathjax_ignore" in page


def test_a_comparison_shows_its_figures_and_why_a_scenario_has_no_plan(tmp_path):
    base = {"clients": str(mccp.copy_examples(tmp_path) / "customers.csv"), "capacity": 500, "p": 7}
    study = {"max_iterations": 100, "base": base, "scenario": [{"name": HOSTILE, "p": 2}]}
    page = mccp.compare(study, workers=1)._repr_html_()
    assert (
        "Base" in page and "%</td>" in page and "Without a plan" in page and "<script>" not in page
    )


def test_plot_draws_on_the_given_axes_alone(instance):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert mccp.plot(instance, mccp.solve(instance), ax=right) is right
    assert right.collections and not left.collections and figure.axes == [left, right]
    mccp.plot(instance, [0, 0, 0, 3], ax=left, legend=False)
    assert "This plan breaks a rule." in [text.get_text() for text in left.texts]
    assert left.get_legend() is None and right.get_legend() is not None


def test_plot_refuses_what_it_cannot_draw(instance):
    with pytest.raises(mccp.InputError, match="needs coordinates"):
        mccp.plot(mccp.Instance(distances=[[0, 1], [1, 0]], p=1), [0, 0])
    with pytest.raises(mccp.InputError, match="does not fit"):
        mccp.plot(instance, [0, 0])


def test_generate_gives_what_the_command_writes(cli, tmp_path):
    cli("generate", "tight", "--clients", 50, "-p", 4, "--seed", 3, "--out", "towns")
    made = mccp.generate("tight", clients=50, p=4, seed=3)
    assert made.fingerprint() == mccp.read(tmp_path / "towns").fingerprint()
    assert mccp.generate("tight", clients=50, p=4, max_distance=400).max_distance == 400


@pytest.mark.parametrize(
    ("family", "given", "cause"),
    [
        ("tigth", {}, "Did you mean 'tight'"),
        ("tight", {"clients": 20}, "needs clients and p"),
        ("paper", {"p": 3}, "unknown argument 'p'"),
        ("tight", {"clients": 20, "p": 3, "capacty": 4}, "Did you mean 'capacity'"),
    ],
)
def test_generate_names_what_is_wrong(family, given, cause):
    with pytest.raises(mccp.InputError, match=cause):
        mccp.generate(family, **given)


def test_the_examples_replace_no_file(cli, tmp_path):
    cli("examples")
    cli("examples")
    (tmp_path / "data/plants.csv").write_text("mine")
    (tmp_path / "data/links.csv").unlink()
    assert "plants.csv: exists" in cli("examples", code=2)
    assert (tmp_path / "data/plants.csv").read_text() == "mine"
    assert not (tmp_path / "data/links.csv").exists()
