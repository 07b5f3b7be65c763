"""The README's examples, outside the checkout, from a wheel and a git URL of the last commit."""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from common import Rows, conclude, measured
from installs import clone_into, install, row


def examples(name: str, address: str, readme: Path, folder: Path) -> Rows:
    command = install(folder / name / "environment", f"mccp-solver[sklearn] @ {address}")
    for line in re.findall(r"^mccp (.*)", "".join(shell_blocks(readme)), re.M):
        words = shlex.split(line, comments=True)
        ended = measured(command, *words, cwd=folder / name)
        yield row(f"{name}, mccp {words[0]}", ended, ended.code == 0)
    ended = measured(command.with_name("python"), "-m", "doctest", readme, cwd=folder / name)
    yield row(f"{name}, Python", ended, ended.code == 0)


def shell_blocks(readme: Path) -> list[str]:
    return re.findall(r"```sh\n(.*?)```", readme.read_text("utf-8"), re.S)


def trials(folder: Path) -> Rows:
    clone = clone_into(folder)
    build = [sys.executable, "-m", "build", "--wheel", clone]
    subprocess.run(build, check=True, capture_output=True)
    wheel, readme = next(clone.glob("dist/*.whl")), clone / "README.md"
    yield from examples("wheel", wheel.as_uri(), readme, folder)
    yield from examples("git", f"git+file://localhost{clone}", readme, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        conclude("readme", list(trials(Path(scratch))))
