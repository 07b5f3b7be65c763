#!/bin/sh
# Install what the tests need into .venv, and run them. Arguments go to pytest.
set -e
cd "$(dirname "$0")/.."
[ -x .venv/bin/pip ] || python3 -m venv .venv
.venv/bin/pip install --quiet --no-compile --editable ".[test]"
# Tests start many processes, and without cached bytecode each spends seconds on its imports.
unset PYTHONDONTWRITEBYTECODE
# Each of the two test processes would compile everything, so each half is compiled once here.
.venv/bin/python tests/support/compile_ahead.py
.venv/bin/python -m pytest --numprocesses 2 --dist worksteal "$@"
