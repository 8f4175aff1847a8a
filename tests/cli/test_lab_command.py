import json
import os
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection

from pipeloop.course.choice import course


def contents(server, **headers):
    connection = HTTPConnection("127.0.0.1", server["port"], timeout=60)
    connection.request("GET", "/api/contents", headers=headers)
    response = connection.getresponse()
    return response.status, json.load(response)


def is_listening(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", server["port"])) == 0


def started(process, runtime):
    """What the server says about itself, once it is up."""
    deadline = time.monotonic() + 120
    while not list(runtime.glob("jpserver-*-open.html")):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.1)
    server = json.loads(next(runtime.glob("jpserver-*.json")).read_text(encoding="utf-8"))
    while not is_listening(server):  # Jupyter writes its files before it opens the port
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.1)
    return server


def test_the_lab_serves_a_working_copy_on_loopback_behind_a_token(tmp_path):
    runtime = tmp_path / "runtime"
    homes = {"JUPYTER_RUNTIME_DIR": str(runtime), "JUPYTER_CONFIG_DIR": str(tmp_path / "config")}
    command = [sys.executable, "-m", "pipeloop", "lab", "my copy", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | homes) as process:
        try:
            server = started(process, runtime)
            assert server["hostname"] == "127.0.0.1"
            assert contents(server)[0] == 403
            status, listing = contents(server, Authorization=f"token {server['token']}")
        finally:
            process.kill()
    assert status == 200
    assert {item["name"] for item in listing["content"]} == {path.name for path in course()}
