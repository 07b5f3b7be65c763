"""The examples in the docs run, and the links lead somewhere."""

import doctest
import re
import shlex
import shutil

import pytest
from running import ROOT

import mccp

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize(
    "page", ["api.md", "matheuristics.md", "networks.md", "variants.md", "../README.md"]
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / "docs" / page), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


def test_the_page_shows_the_iterated_method_as_it_is_and_in_under_40_lines():
    source = (ROOT / "experiments/iterated.py").read_text()
    assert source.partition("\n\n")[2] in (ROOT / "docs/matheuristics.md").read_text()
    assert len(source.splitlines()) < 40


def test_tutorial_commands(cli, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8").replace("\\\n", "")
    commands = re.findall(r"^mccp (\w+ (?:data/|today).*)$", text, re.M)
    assert len(commands) >= 3
    for command in commands:
        steps = ["--max-iterations", 600] * command.startswith(("solve", "compare"))
        command = re.sub(r"--time-limit \d+", "", command)  # no test depends on the clock
        code = 3 if "--nearest" in command else int(command.startswith("check today"))
        cli(*shlex.split(command), *steps, code=code)


def test_links_lead_to_files_and_the_public_names_are_documented():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert all(f"`{name}" in reference and getattr(mccp, name) for name in mccp.__all__)
