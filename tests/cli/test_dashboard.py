import json
import socket
import subprocess
import sys
from http.client import HTTPConnection

import aiohttp
import pytest

from daq.views.dashboard import serving
from rigs.stations import started
from rigs.support import T90, free_port, wait_for


@pytest.mark.parametrize(
    ("method", "path", "host", "status"),
    [
        ("GET", "state", "localhost:8090", 200),
        ("GET", "plotly.js", "[::1]", 200),
        ("GET", "state", "lab.example.org", 403),
        ("GET", "", "127.0.0.1.example.org:8090", 403),
        ("POST", "state", "localhost", 405),
        ("GET", "server.py", "localhost", 404),
        ("GET", "trace/no/such/300", "localhost", 404),
    ],
)
async def test_it_only_shows_and_only_to_this_computer(method, path, host, status):
    async with serving("127.0.0.1", free_port()) as url, aiohttp.ClientSession() as session:
        assert url.startswith("http://127.0.0.1:")
        async with session.request(method, url + path, headers={"Host": host}) as response:
            assert response.status == status


@pytest.mark.parametrize(("password", "problem"), [("mqtt", "None"), ("wrong", "Not authorized")])
def test_a_login_over_tls_and_a_clean_end(secure_broker, secrets, password, problem):
    port = free_port()
    login = ("--username", "viewer", "--password-file", secrets / password, "--ca-file", secrets / "ca.crt")
    command = (T90, "dashboard", "--broker", f"127.0.0.1:{secure_broker.port}", "--port", port, *login)

    def broker_problem():
        connection = HTTPConnection("127.0.0.1", port)
        connection.request("GET", "/state", headers={"Connection": "close"})
        return str(json.load(connection.getresponse())["broker"]["problem"])

    with started(*command, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().endswith(f"http://127.0.0.1:{port}/\n")
        wait_for(lambda: problem in broker_problem())
        secure_broker.freeze()
        process.terminate()
        assert process.wait(30) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--broker", "mqtt://lab:1883"], "write it like 127.0.0.1:1883"),
        (["--broker", "127.0.0.1:99999"], "at most 65535"),
        (["--password-file", "absent"], "needs a username"),
        (["--username", "viewer", "--password-file", "absent"], "cannot be read"),
        (["--ca-file", "absent"], "no readable PEM"),
    ],
)
def test_bad_options_are_refused_at_the_start(t90, arguments, message):
    status, _, err = t90("dashboard", *arguments)
    assert status == 2
    assert message in err


def test_a_busy_port(t90):
    with socket.create_server(("127.0.0.1", 0)) as other:
        status, _, err = t90("dashboard", "--port", other.getsockname()[1])
    assert status == 2
    assert "choose another --port" in err


def test_without_the_extra_it_says_how_to_get_it(t90, monkeypatch):
    monkeypatch.setitem(sys.modules, "daq.views.dashboard", None)
    assert "[views]" in t90("dashboard").status
