import asyncio
import shutil
import signal
import subprocess
import sys
import uuid
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from hypothesis import settings

from daq.cli import main
from rigs.needs import absent, program
from rigs.support import PASSWORD, ROOT, Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

collect_ignore = ["wine"]  # .ci/check-windows runs those
if sys.platform == "win32":
    asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())  # as daq.system.loop has it
    try:
        import serial.tools.list_ports  # noqa: F401
    except AttributeError:  # Wine cannot list ports, which other people's clients do as they are imported
        sys.modules["serial.tools.list_ports"] = SimpleNamespace(comports=list)
else:
    collect_ignore.append("windows")


@pytest.fixture(scope="session")
def need():
    """need("chromium") is the path of that program, or skips the test."""
    return program


@pytest.fixture(scope="session")
def shared_data():
    """Real certificates and logs, which may not be copied into the repository."""
    data = ROOT.parent / "shared" / "data"
    return data if data.is_dir() else absent("../shared/data")


@pytest.fixture(autouse=True)
def state_folder(tmp_path_factory, monkeypatch):
    """No test writes in the home folder."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state" / uuid.uuid4().hex))


@pytest.fixture(autouse=sys.platform == "win32")
def on_windows(monkeypatch):
    """Skip a test that comes to need a pty, and have SIGTERM and SIGINT reach t90 as Ctrl-C."""
    from rigs.windows import press_ctrl_c

    monkeypatch.setattr("drivers.simulators.servers.open_pty", lambda: pytest.skip("Windows has no ptys"))
    for name in ("terminate", "send_signal"):
        monkeypatch.setattr(subprocess.Popen, name, lambda process, *_: press_ctrl_c(process))


@pytest.fixture(autouse=True)
def hang_up():
    """A daemon that ran in this process leaves SIGHUP ignored, which later tests' children would inherit."""
    yield
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(program("mosquitto"), tmp_path) as broker:
        yield broker


@pytest.fixture(scope="module")
def secrets(tmp_path_factory, need):
    """A certificate authority, certificates for broker and station, a stranger's, and a password file."""
    folder = tmp_path_factory.mktemp("secrets")

    def certificate(name, *options):
        key = [
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:prime256v1",
            "-nodes",
            "-keyout",
            f"{name}.key",
        ]
        command = [need("openssl"), "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.crt"]
        subprocess.run([*command, *options], cwd=folder, check=True, capture_output=True)

    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certificate("ca", "-addext", "keyUsage=keyCertSign")
    certificate("stranger")
    certificate("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certificate("lab", *signed)
    (folder / "passwords").touch(0o600)
    for user in ("lab", "lab2", "viewer"):
        subprocess.run([need("mosquitto_passwd"), "-b", folder / "passwords", user, PASSWORD], check=True)
    shutil.copy(ROOT / "config/mosquitto/t90.acl", folder)
    (folder / "mqtt").write_text(PASSWORD + "\r\n", encoding="utf-8-sig", newline="")
    (folder / "wrong").write_text("battery staple")
    return folder


@pytest.fixture
def secure_broker(tmp_path, secrets, need, request):
    """The example configuration, with its listener and its files moved."""
    example = (ROOT / "config/mosquitto/t90.conf").read_text().replace("/etc/mosquitto/t90", str(secrets))
    lines = [line for line in example.splitlines() if not line.startswith(("listener", "max_queued"))]
    with Mosquitto(need("mosquitto"), tmp_path, "\n".join([*lines, getattr(request, "param", "")])) as broker:
        yield broker


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def t90(capsys):
    """Run the command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return Outcome(end.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """saved(text) is the path of a file that holds it."""
    monkeypatch.chdir(tmp_path)

    def save(text, encoding="utf-8"):
        Path("t.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return Path("t.csv")

    return save
