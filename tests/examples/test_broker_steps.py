"""The steps of docs/guides/broker.md, run as they stand, but in a folder of the test's and on loopback."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import pytest

from daq.mqtt.broker import connect
from daq.mqtt.settings import BrokerSettings
from rigs.needs import absent
from rigs.stations import channel, running, started, write_station
from rigs.support import ROOT, free_port, listening, until

STEPS = (ROOT / "docs/guides/broker.md").read_text().partition("## On a network")[2].partition("\n## ")[0]


@pytest.fixture
def installed(need):
    """The command that starts the broker, its port, and the folder of its files."""
    need("mosquitto")
    if os.geteuid():
        absent("root, from which Mosquitto changes to its own user,")
    need("openssl"), need("mosquitto_passwd")
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        etc, port = Path(name), free_port()
        etc.chmod(0o755)
        (etc / "conf.d").mkdir()
        script = "".join(re.findall(r"```sh\n(.*?)```", STEPS, re.DOTALL))
        script = script.replace("/etc/mosquitto", name).replace("DNS:broker.example.org", "IP:127.0.0.1")
        script = script.replace("systemctl restart mosquitto", "")
        script = re.sub(r"mosquitto_passwd (.*)", r"mosquitto_passwd -b \1 secret", script)
        subprocess.run(["sh", "-ec", script], cwd=ROOT, check=True, capture_output=True)
        config = etc / "conf.d/t90.conf"
        text = config.read_text().replace("/etc/mosquitto", name)
        config.write_text(text.replace("listener 8883", f"listener {port} 127.0.0.1"))
        yield (need("mosquitto"), "-c", config), port, etc / "t90"


async def test_the_steps_give_a_broker_that_serves_station_viewer_and_home_assistant(installed, tmp_path):
    command, port, folder = installed
    (password := tmp_path / "password").write_text("secret")
    login = f'username = "lab1"\npassword_file = "{password}"\nca_file = "{folder}/ca.crt"'
    station = write_station(tmp_path, channel("bath"), port=port, mqtt=f"{login}\nhome_assistant = true")
    station.write_text(station.read_text().replace('"lab"', '"lab1"'))

    def listener(user, topics):
        settings = BrokerSettings(port=port, username=user, password_file=password, ca_file=folder / "ca.crt")
        return connect(settings, take=lambda message: topics.add(message.topic.value))

    seen, found = set(), set()
    with started(*command, stderr=subprocess.PIPE) as broker:
        await until(lambda: listening(port) or broker.poll() is not None)
        assert broker.poll() is None, broker.stderr.read()
        async with listener("viewer", seen) as viewer, listener("homeassistant", found) as home:
            for client in (viewer, home):
                await client.subscribe("#")
                await client.publish("t90/lab1/forged", "x", qos=1)
            async with running(station):
                await until(lambda: "t90/lab1/channel/bath/latest" in seen & found)
        assert Path(f"/proc/{broker.pid}/status").read_text().partition("Uid:")[2].split()[1] != "0"
    assert {topic.split("/")[1] for topic in found - seen} == {"sensor", "binary_sensor"}
    assert "t90/lab1/forged" not in seen | found
