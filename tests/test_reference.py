"""The docstrings that the reference is made from: complete, typed, and with examples that run."""

import doctest
import inspect
import re
import shlex

import pytest
import typer

import mccp
from mccp import estimators, reductions
from mccp.cli.app import app

PUBLIC = {
    name: getattr(module, name)
    for module in (mccp, reductions, estimators)
    for name in module.__all__
}
CONSTRUCTED = "Instance", "CapacitatedKMeans", "CapacitatedKMedoids"
CALLED = {
    name: each for name, each in PUBLIC.items() if inspect.isfunction(each) or name in CONSTRUCTED
}


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text, re.M | re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("name", CALLED)
def test_each_parameter_is_described_and_typed_and_so_is_the_outcome(name):
    text, signature = inspect.getdoc(CALLED[name]), inspect.signature(CALLED[name])
    heads = re.findall(r"^\S.*", section(text, "Parameters"), re.M)
    assert set(re.findall(r"\w+", " ".join(heads))) == set(signature.parameters)
    for parameter in signature.parameters.values():
        assert parameter.annotation is not parameter.empty
        assert not re.match(r"(typing\.)?Any\b", str(parameter.annotation)), parameter
    assert section(text, "Returns") or signature.return_annotation in (None, "None")
    assert section(text, "Raises") or not signature.parameters


def test_each_name_has_an_example_that_runs_with_the_public_names_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mccp.copy_examples()
    runner, scope = doctest.DocTestRunner(), dict(PUBLIC)
    first = "run_experiment", "tune"  # others go on from these
    for name in sorted(PUBLIC, key=lambda name: name not in first):
        assert ">>>" in section(inspect.getdoc(PUBLIC[name]), "Examples"), name
        for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs=scope):
            runner.run(test, clear_globs=False)
            scope |= {key: test.globs[key] for key in ("study", "tuned") if key in test.globs}
    assert runner.tries > len(PUBLIC)
    assert not runner.failures


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield [*path, name], command


def test_each_command_has_an_example_that_it_accepts():
    for path, command in commands(typer.main.get_command(app)):
        words = shlex.split(command.epilog.partition("mccp ")[2])
        assert words[: len(path)] == path
        command.make_context(path[-1], words[len(path) :])
