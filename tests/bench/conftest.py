"""A scratch folder with an instance and a module of misbehaving methods."""

import pytest
from running import ROOT
from samples import OWN


@pytest.fixture
def config(write):
    write("small.dat", (ROOT / "tests/formats/instance.dat").read_text())
    write("own.py", OWN)
    return lambda text: write("config.toml", text)


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of the runs and the tables. Drawing would take half of their time."""
    monkeypatch.setattr("mccp.bench.report.pictures", lambda *_: ())
