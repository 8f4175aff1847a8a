"""Downloads, from a server of the test's own."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from pipeloop import formats
from pipeloop.formats import downloads
from support.cli import run

NETWORK = b"a network"


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PIPELOOP_DATA", str(tmp_path / "my data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PIPELOOP_MIRROR", raising=False)
    return tmp_path / "my data"


@pytest.fixture
def serve():
    servers = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code="-", size="-"):
            self.server.requests.append(self.path)

    def start(folder):
        server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def server(tmp_path, serve, home, monkeypatch):
    """Has one good file and one changed file of a registry of three."""
    (tmp_path / "good.m").write_bytes(NETWORK)
    (tmp_path / "changed.m").write_bytes(b"something else")
    server = serve(tmp_path)
    sha256 = hashlib.sha256(NETWORK).hexdigest()
    registry = {
        f"matgas/{name}.m": downloads.Download(sha256, f"{server.url}/{name}.m")
        for name in ("changed", "gone", "good")
    }
    monkeypatch.setattr(downloads, "registry", lambda: registry)
    return server


def test_a_file_is_downloaded_once_and_again_if_damaged(server, home):
    assert not formats.is_available("good")
    assert run("fetch", "good").status == run("fetch", "GOOD.m").status == 0
    assert formats.is_available("good") and server.requests == ["/good.m"]
    (home / "matgas" / "good.m").write_bytes(b"cut sh")
    run("fetch", "good")
    assert (home / "matgas" / "good.m").read_bytes() == NETWORK


def test_a_class_can_read_what_its_teacher_fetched(server, home):
    run("fetch", "good")
    (home / "ordinary").touch()
    assert (home / "matgas" / "good.m").stat().st_mode == (home / "ordinary").stat().st_mode


def test_bad_downloads_are_reported_and_not_kept(server, home):
    done = run("fetch")
    assert done.status == 2
    assert "changed.m: does not have the expected SHA-256" in done.err
    assert "matgas/gone.m: the download failed (404" in done.err
    assert [path.name for path in (home / "matgas").iterdir()] == ["good.m"]


def test_a_server_that_hangs_up(server, monkeypatch):
    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", lambda handler: None)
    done = run("fetch", "good")
    assert done.status == 2 and "cannot be reached" in done.err


def test_names_that_need_no_request(server):
    assert 'Did you mean "good"?' in run("fetch", "goood").err
    assert "built in" in run("fetch", "hanoi").out
    assert "good                  not fetched" in run("fetch", "--list").out
    assert server.requests == []


def test_a_case_that_is_not_fetched_says_how_to_get_it(home):
    done = run("solve", "gaslib-40")
    assert done.status == 2 and 'Run "pipeloop fetch gaslib-40"' in done.err
    assert formats.is_available("belgium") and not formats.is_available("gaslib-40")


def test_published_files_work_as_names_once_fetched(shared_data, serve, home):
    names = ("gaslib-40", "gaslib-40-E-5", "modena")
    assert run("fetch", *names, "--mirror", serve(shared_data).url).status == 0
    assert [len(formats.read_case(name).nodes) for name in names] == [40, 40, 272]


def test_the_registry_has_the_hashes_of_the_published_files(shared_data):
    for file, download in downloads.registry().items():
        assert hashlib.sha256((shared_data / file).read_bytes()).hexdigest() == download.sha256
    named = {file for benchmark in downloads.benchmarks().values() for file in benchmark.files}
    assert named <= set(downloads.registry())
