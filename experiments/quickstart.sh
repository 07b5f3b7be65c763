#!/bin/sh
# Install into .venv, and run the small shipped experiment.
set -e
cd "$(dirname "$0")/.."
[ -x .venv/bin/pip ] || python3 -m venv .venv
echo "Installing into .venv ..."
.venv/bin/pip install --quiet --no-compile --editable ".[gis]"
.venv/bin/mccp run experiments/quick.toml --out runs/quick
