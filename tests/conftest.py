import pytest
from hypothesis import HealthCheck, settings
from running import ROOT

from mccp.cli.flags import as_flag
from mccp.problem.mentions import options_worded
from mccp.runtime import clock

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--tiny", type=int, default=40, help="tiny instances of each problem")
    parser.addoption("--harsh", type=int, default=16, help="badly scaled ones of each problem")
    parser.addoption("--variants", type=int, default=32, help="tiny random variants")
    parser.addoption("--networks", type=int, default=40, help="tiny random networks")
    parser.addoption("--layouts", type=int, default=2000, help="layouts of one instance to read")
    parser.addoption("--fuzz-seconds", type=float, default=0, help="fuzz each reader this long")


@pytest.fixture
def benchmarks():
    folder = ROOT / "experiments" / "instances"
    folder = folder if (folder / "orlib").is_dir() else ROOT.parent / "shared" / "instances"
    if not folder.is_dir():
        pytest.skip("the benchmark files are not part of the repository")
    return folder


@pytest.fixture
def cases():
    if not (folder := ROOT.parent / "shared" / "cases").is_dir():
        pytest.skip("the files from other programs are not part of the repository")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run the command in a scratch folder, and insist on its exit code."""
    from mccp.cli import _run

    def run(*arguments, code=0):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("mccp.cli.solve_job.STARTED", clock.now())
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            _run(list(map(str, arguments)))
        output = "".join(capfd.readouterr())
        assert (ended.value.code or 0) == code, output
        assert "Traceback" not in output
        return output

    return run


@pytest.fixture
def in_flags():
    """Messages name options as the command does."""
    with options_worded(as_flag):
        yield


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def short_ascents(monkeypatch):
    """The bound of a node stays weak, so that even a tiny instance needs a tree."""
    for name, steps in ("root.MOST_STEPS", 2), ("nodes._STRETCH", 2), ("nodes._MOST_STRETCHES", 3):
        monkeypatch.setattr(f"mccp.bounds.{name}", steps)
