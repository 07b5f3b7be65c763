"""Install what the tests need into .venv, and run them. Arguments go to pytest."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "experiments"))
from quickstart import installed, run

if __name__ == "__main__":
    python = installed("--editable", ".[test]")
    run(python, "-m", "mccp", "compile")  # or each test process would compile everything
    run(python, "-m", "pytest", "--numprocesses", 2, "--dist", "worksteal", *sys.argv[1:])
