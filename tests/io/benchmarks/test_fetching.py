"""`mccp fetch`, against a server on loopback."""

import hashlib
import http.server
import threading
import tomllib
import zipfile
from fnmatch import fnmatch
from functools import partial

import pytest
from running import ROOT

import mccp
from mccp.io.benchmarks import fetching
from mccp.io.benchmarks.fetching import PinnedFile

DAT = ROOT / "tests/formats/instance.dat"


@pytest.fixture
def address(tmp_path, monkeypatch):
    """Of a server for `tmp_path`. The cache is in there too."""
    monkeypatch.setattr(fetching, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def archive(path, *entries):
    with zipfile.ZipFile(path, "w") as file:
        for entry in entries:
            file.writestr(entry, DAT.read_text())
    return sha256(path.read_bytes())


def test_the_archive_is_checked_unpacked_and_cached(address, tmp_path):
    digest, url = archive(tmp_path / "good.zip", "SJC1.dat", "TA25.dat"), f"{address}good.zip"
    with pytest.raises(mccp.InputError, match="SHA-256"):
        fetching.fetch(source=url)
    assert not (tmp_path / "cache").exists()
    assert [mccp.read(path).n_clients for path in fetching.fetch(source=url, sha256=digest)] == [
        12,
        12,
    ]
    (tmp_path / "good.zip").unlink()
    assert fetching.fetch(["TA"], into=tmp_path / "again", source=url, sha256=digest) == [
        tmp_path / "again/TA25.dat"
    ]


def test_an_entry_that_would_leave_the_folder_is_refused(address, tmp_path):
    digest = archive(tmp_path / "escaping.zip", "../b.dat")
    with pytest.raises(mccp.InputError, match="leave its folder"):
        fetching.fetch(into=tmp_path / "out", source=str(tmp_path / "escaping.zip"), sha256=digest)
    assert not (tmp_path / "b.dat").exists()


def test_a_family_is_fetched_file_by_file_and_a_changed_file_is_not_kept(
    address, tmp_path, monkeypatch
):
    pins = [PinnedFile("large", name, sha256(b"1"), address + name) for name in "ab"]
    monkeypatch.setattr(fetching, "pinned_files", lambda: pins)
    (tmp_path / "a").write_bytes(b"1")
    (tmp_path / "b").write_bytes(b"2")
    with pytest.raises(mccp.InputError, match="b: has the SHA-256"):
        fetching.fetch(["large"], into=tmp_path / "out")
    assert [path.name for path in (tmp_path / "out/large").iterdir()] == ["a"]
    (tmp_path / "a").rename(tmp_path / "b")  # so that `a` cannot be fetched again
    for mirror in (address, str(tmp_path)):
        assert len(fetching.fetch(["large"], into=tmp_path / "out", source=mirror)) == 2
        (tmp_path / "out/large/b").unlink()
    with pytest.raises(mccp.InputError, match="large"):
        fetching.fetch(["larg"], source=address)


def test_or_librarys_one_file_becomes_a_file_per_problem(address, tmp_path, monkeypatch):
    problems = [f" {k} 9\r\n 2 1 {k}0\r\n 1 0 0 1\r\n 2 3 4 1\r\n" for k in (1, 2)]
    (tmp_path / "all.txt").write_bytes(f" 2\r\n{''.join(problems)}".encode())
    pins = [
        PinnedFile(
            "orlib", f"{k}.txt", sha256(" ".join(text.split()).encode()), f"{address}all.txt"
        )
        for k, text in enumerate(problems)
    ]
    monkeypatch.setattr(fetching, "pinned_files", lambda: pins)
    files = fetching.fetch(["orlib"])
    assert [mccp.read(path).capacity[0, 0] for path in files] == [10, 20]


@pytest.mark.parametrize("config", sorted(ROOT.glob("experiments/*.toml")), ids=lambda p: p.stem)
def test_a_shipped_config_needs_only_what_fetch_gives(config):
    fetched = [f"instances/{file.family}/{file.name}" for file in fetching.pinned_files()]
    for entry in tomllib.loads(config.read_text()).get("instances", ()):
        path = entry if isinstance(entry, str) else entry["path"]
        in_archive = path.startswith("instances/**/") and path.endswith(".dat")
        assert (
            in_archive or (config.parent / path).is_file() or any(fnmatch(f, path) for f in fetched)
        )
