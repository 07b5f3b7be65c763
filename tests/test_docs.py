"""The examples in the docs run, and the links lead somewhere."""

import doctest
import json
import re
import shlex
import shutil

import pytest
from running import ROOT

import mccp
from mccp import estimators, reductions

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


def test_the_iterated_method_has_under_40_lines():
    assert len((ROOT / "experiments/iterated.py").read_text().splitlines()) < 40


def test_the_notebooks_are_kept_without_outputs():
    paths = (ROOT / "docs/notebooks").glob("*.ipynb")
    cells = [cell for path in paths for cell in json.loads(path.read_bytes())["cells"]]
    assert cells and not any(cell.get("outputs") for cell in cells)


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
    public = {*mccp.__all__, *reductions.__all__, *estimators.__all__}
    assert set(re.findall(r"^\.\. auto\w+:: (\w+)", reference, re.M)) == public
