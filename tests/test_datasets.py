"""The download, against a server on loopback."""

import hashlib
import http.server
import threading

import pooch
import pytest

from bayesglm import datasets

CONTENT = b'"","DAY30","REGL"\n"1",0,1\n"2",1,2\n"3",1,1\n'


@pytest.fixture
def server(tmp_path, monkeypatch):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests, server.path = server.requests + 1, self.path
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.content)

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.status, server.content = 0, 200, CONTENT
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("BAYESGLM_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / name)
    monkeypatch.setattr(datasets, "_FOLDER_URL", f"http://127.0.0.1:{server.server_port}/")
    for name in ("_GUSTO", "_TBI"):
        file = getattr(datasets, name)._replace(sha256=hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setattr(datasets, name, file)
    yield server
    server.shutdown()
    server.server_close()


def test_it_downloads_once(server):
    assert datasets.load_gusto().to_dict("list") == {"DAY30": [0, 1], "REGL": [1, 1]}
    assert len(datasets.load_gusto("all")) == 3
    assert server.requests == 1


def test_each_data_set_has_its_own_file(server):
    datasets.load_gusto()
    assert len(datasets.load_tbi()) == 3
    assert (server.requests, server.path) == (2, "/TBI1.csv")


def test_the_brain_injury_data(tbi):
    assert (len(tbi), tbi.study.nunique(), tbi.columns[0]) == (8530, 11, "study")


@pytest.mark.parametrize(("status", "content"), [(404, b""), (200, CONTENT[:-4])])
def test_a_bad_download_is_not_cached(server, status, content):
    server.status, server.content = status, content
    with pytest.raises(OSError, match=r"(?s)Could not download.*BAYESGLM_DATA"):
        datasets.load_gusto()
    server.status, server.content = 200, CONTENT
    assert len(datasets.load_gusto()) == 2


def test_a_local_folder(server, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESGLM_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="unset BAYESGLM_DATA"):
        datasets.load_gusto()
    (tmp_path / "gusto1.csv").write_bytes(CONTENT[:-4])
    with pytest.raises(ValueError, match="SHA-256 differs"):
        datasets.load_gusto()
    (tmp_path / "gusto1.csv").write_bytes(CONTENT.replace(b"\n", b"\r\n"))
    assert (len(datasets.load_gusto()), server.requests) == (2, 0)
