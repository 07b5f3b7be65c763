"""mccp beside an older scientific stack, and wheels of all that it needs on other systems."""

import itertools
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from common import EXPERIMENTS, conclude, measured
from installs import Rows, clone_into, install, main_job, row

OLDER = {"numpy": "2.0", "pandas": "2.2", "scipy": "1.14", "numba": "0.60", "matplotlib": "3.9"}
# pip also takes the wheels for every macOS before the one that is named.
PLATFORMS = "win_amd64", "macosx_14_0_x86_64", "macosx_14_0_arm64"
PYTHONS = "3.11", "3.12", "3.13"
EXTRAS = "dask", "gis", "gurobi", "sklearn"


def beside_older(folder: Path) -> Rows:
    def versions() -> dict[str, str]:
        listed = subprocess.check_output([home / "bin/pip", "list", "--format", "json"])
        return {each["name"]: each["version"] for each in json.loads(listed)}

    home = folder / "home"
    install(home, *(f"{name}=={version}.*" for name, version in OLDER.items()))
    before = versions()
    ended = measured(home / "bin/pip", "install", f"{clone_into(folder)}[gis]")
    yield row("nothing is upgraded", ended, not ended.code and before.items() <= versions().items())
    ended = main_job(home / "bin/mccp", folder)
    yield row("the README's solve", ended, not ended.code and (folder / "zones.html").exists())
    ended = measured(home / "bin/mccp", "run", EXPERIMENTS / "quick.toml", "--out", folder / "runs")
    runs = [json.loads(path.read_text()) for path in folder.glob("runs/runs/*.json")]
    outcomes = {run["outcome"] for run in runs}
    yield row("the README's experiment", ended, not ended.code and outcomes == {"ok"})


def wheels(folder: Path) -> Rows:
    project = tomllib.loads((EXPERIMENTS.parent / "pyproject.toml").read_text())["project"]
    extras = (project["optional-dependencies"][extra] for extra in EXTRAS)
    wanted = list(itertools.chain(project["dependencies"], *extras))
    for platform, python in itertools.product(PLATFORMS, PYTHONS):
        ended = measured(
            sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed",
            "--only-binary", ":all:", "--platform", platform, "--python-version", python,
            "--target", folder / "unused", *wanted,
        )  # fmt: skip
        yield row(f"wheels for {platform}, Python {python}", ended, not ended.code)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        conclude("versions", [*beside_older(Path(scratch)), *wheels(Path(scratch))])
