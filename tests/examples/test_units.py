"""The systemd units of the dashboard and of `t90 notify`."""

import re
import subprocess

import pytest

from rigs.stations import started
from rigs.support import ROOT, T90, free_port


@pytest.mark.parametrize(
    ("name", "options", "kept"), [("dashboard", "--port 0", "history.sqlite"), ("notify", "", "state.json")]
)
def test_the_unit_is_valid_and_hardened_and_its_command_runs(tmp_path, need, name, options, kept):
    unit = ROOT / f"systemd/t90-{name}.service"
    verdict = subprocess.run([need("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, "t90-" in verdict.stderr) == (0, False)
    score = subprocess.check_output([need("systemd-analyze"), "security", "--offline=true", unit], text=True)
    assert float(re.search(r"Overall exposure level for \S+ (\d+\.\d)", score)[1]) <= 3

    state = tmp_path / re.search(r"^StateDirectory=(.*)", unit.read_text(), re.MULTILINE)[1]
    state.mkdir()
    (tmp_path / "urls").write_text(f"json://127.0.0.1:{free_port()}")
    command = re.search(r"^ExecStart=/usr/bin/env t90 (.*)", unit.read_text(), re.MULTILINE)[1]
    command = re.sub(r"%S|\$\{CREDENTIALS_DIRECTORY}", str(tmp_path), command)
    arguments = command.replace("$OPTIONS", f"--broker 127.0.0.1:{free_port()} {options}").split()
    with started(T90, *arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout.readline()
        process.terminate()
        assert (process.wait(), (state / kept).exists()) == (0, True)
