"""Install into .venv, and run the small shipped experiment. It needs only Python."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def installed(*requirements: str, home: Path = ROOT / ".venv") -> Path:
    """The Python of an environment with these; it is made if it is missing."""
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    print(f"Installing into {home.name} ...", flush=True)
    if not python.exists():
        venv.create(home, with_pip=True, symlinks=os.name != "nt")
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", *requirements)
    return python


def run(*command: object, **variables: str) -> None:
    """In the clone's folder. A failure ends this script, with the same exit code."""
    # Without cached bytecode, each of many processes would spend seconds on its imports.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **variables}
    if code := subprocess.run(list(map(str, command)), cwd=ROOT, env=environment).returncode:
        sys.exit(code)


if __name__ == "__main__":
    python = installed("--editable", ".[gis,sklearn]")
    run(python, "-m", "mccp", "run", "experiments/quick.toml", "--out", "runs/quick")
