"""A password that is a systemd credential, for commands that are run from a shell."""

import os

import pytest

from daq.errors import BadInput
from daq.station.loader import load_station
from rigs.stations import channel, write_station


def test_outside_the_service_it_is_read_from_the_file_that_the_unit_loads(tmp_path, monkeypatch):
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    login = 'username = "lab"\npassword_credential = "mqtt"'
    mqtt = load_station(write_station(tmp_path, channel("bath"), port=1883, mqtt=login)).mqtt
    with pytest.raises(BadInput, match=r"keep the password in .*station\.password"):
        mqtt.password()
    (tmp_path / "station.password").write_text("from the file\n", encoding="utf-8")
    assert mqtt.password() == "from the file"
    with monkeypatch.context() as another_user, pytest.raises(BadInput, match="with sudo"):
        another_user.setattr(os, "access", lambda path, mode: mode == os.F_OK)
        mqtt.password()
    (tmp_path / "mqtt").write_text("from systemd", encoding="utf-8")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert mqtt.password() == "from systemd"
