"""`mccp fetch`, against a server on loopback."""

import hashlib
import http.server
import threading
import zipfile

import pytest
from running import ROOT

import mccp

DAT = ROOT / "tests/formats/instance.dat"


def test_fetch_checks_unpacks_and_caches(cli, tmp_path, monkeypatch):
    from mccp.io import fetching

    monkeypatch.setattr(fetching, "user_cache_path", lambda _: tmp_path / "cache")
    hashes = {}
    for name, entry in (("good.zip", "a.dat"), ("escaping.zip", "../b.dat")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(entry, DAT.read_text())
        hashes[name] = hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()

    def handler(*arguments):
        return http.server.SimpleHTTPRequestHandler(*arguments, directory=tmp_path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/good.zip"
        with pytest.raises(mccp.InputError, match="SHA-256"):
            fetching.fetch(None, url, None)
        assert not (tmp_path / "cache").exists()
        assert mccp.read(fetching.fetch(None, url, hashes["good.zip"])[0]).n_clients == 12
        server.shutdown()
    assert fetching.fetch(tmp_path / "again", url, hashes["good.zip"]) == [tmp_path / "again/a.dat"]
    with pytest.raises(mccp.InputError, match="leave its folder"):
        fetching.fetch(tmp_path / "out", str(tmp_path / "escaping.zip"), hashes["escaping.zip"])
    assert not (tmp_path / "b.dat").exists()
