import asyncio
import contextlib
import json
import logging
import shutil

import aiomqtt
import psutil
import pytest
from paho.mqtt.client import MQTT_ERR_CONN_LOST

from daq.errors import BadInput
from daq.log import layout
from daq.mqtt import outbox as outbox_module
from daq.mqtt import publisher as mqtt_module
from daq.mqtt.broker import Sender, connect
from daq.mqtt.outages import Outages
from daq.mqtt.outbox import WINDOW, Outbox
from daq.mqtt.settings import BrokerSettings
from daq.reading import Event
from rigs.logs import DAY, NOON, add, hung_disk, open_log, publishing, subscribed, unreadable
from rigs.support import PASSWORD, until


def messages(directory):
    return [event["message"] for event in layout.events(directory)]


async def test_readings_arrive_in_order_between_online_and_offline(tmp_path, mosquitto):
    async with subscribed(mosquitto.port) as inbox:
        async with open_log(tmp_path, ["bath", "cell"]) as log, publishing(log, mosquitto.port):
            await until(lambda: inbox.on("event"))
            for _ in range(300):
                add(log)
                add(log, channel="cell")
        await until(lambda: inbox.on("lab/status") == ["online", "offline"])
    assert inbox.seqs() == inbox.seqs("cell/reading") == list(range(1, 301))
    assert {message.qos for message in inbox if message.topic.matches("t90/lab/channel/+/reading")} == {1}
    async with subscribed(mosquitto.port) as late:
        await until(lambda: len(late) == 3)
    assert (late.on("lab/status"), late.seqs("bath/latest")) == (["offline"], [300])


async def test_a_backlog_survives_a_restart_and_latest_does_not_wait_for_it(tmp_path, mosquitto):
    async with open_log(tmp_path, ["bath", "removed"]) as log:
        add(log, 400, t90_c=24.6127001, thermometer="=5699, old")
        add(log, 2, channel="removed")
        log.event(Event(NOON, "alarm", "too hot"))
    written = [entry for entry in log.released if entry["channel"] == "bath"]
    async with subscribed(mosquitto.port) as inbox, open_log(tmp_path) as log:
        async with publishing(log, mosquitto.port, backlog_per_s=1):
            add(log)
            await until(lambda: inbox.on("bath/latest"))
            assert inbox.seqs("bath/latest") == [401]
        assert len(inbox.seqs()) < 400
        async with publishing(log, mosquitto.port, backlog_per_s=1e5):
            await until(lambda: 401 in inbox.seqs() and len(inbox.seqs("removed/reading")) == 2)
    assert inbox.on("bath/reading")[:400] == written
    assert inbox.seqs() == list(range(1, 402))
    assert inbox.on("event")[0]["message"] == "too hot"


async def test_live_readings_are_not_held_to_the_pace_of_the_backlog(tmp_path, mosquitto):
    async with subscribed(mosquitto.port) as inbox, open_log(tmp_path) as log:
        add(log, 50)
        async with publishing(log, mosquitto.port, backlog_per_s=1):
            await until(lambda: messages(tmp_path))
            add(log, 1000)
            await until(lambda: len(inbox.seqs()) >= 990)


async def test_a_deleted_backlog_is_passed_over_with_a_warning(tmp_path, mosquitto, caplog):
    async with open_log(tmp_path) as log:
        add(log, 30)
    shutil.rmtree(tmp_path / "bath")
    async with (
        subscribed(mosquitto.port) as inbox,
        open_log(tmp_path) as log,
        publishing(log, mosquitto.port),
    ):
        add(log, 2)
        await until(lambda: len(inbox.seqs()) == 2)
    assert inbox.seqs() == [31, 32]
    assert "seq 1 to 30 are no longer in the log" in caplog.text


async def test_an_unreadable_backlog_is_waited_for_and_holds_up_no_other(
    tmp_path, mosquitto, caplog, monkeypatch
):
    monkeypatch.setattr(outbox_module, "_REREAD_S", 0.01)
    async with open_log(tmp_path) as log:
        for day in range(3):
            add(log, 10, time=NOON + day * DAY)
    async with subscribed(mosquitto.port) as inbox, open_log(tmp_path, ["bath", "cell"]) as log:
        add(log, 200, channel="cell")
        async with contextlib.AsyncExitStack() as stack:
            with unreadable(tmp_path / "bath/2026-03-02.csv"):
                await stack.enter_async_context(publishing(log, mosquitto.port))
                await until(lambda: len(inbox.seqs("cell/reading")) == 200 and "waits for" in caplog.text)
            await until(lambda: 30 in inbox.seqs())
    assert inbox.seqs() == list(range(1, 31))
    assert caplog.text.count("2026-03-02.csv") == 1


async def test_rows_in_memory_do_not_wait_for_a_disk_that_can_be_neither_read_nor_written(
    tmp_path, mosquitto
):
    async with open_log(tmp_path) as log:
        add(log, 5)
    async with subscribed(mosquitto.port) as inbox, open_log(tmp_path) as log:
        shutil.rmtree(tmp_path / "bath")
        (tmp_path / "bath").touch()
        add(log, 2)
        await until(lambda: log.state.faults)
        async with publishing(log, mosquitto.port):
            await until(lambda: inbox.seqs() == [6, 7])


async def test_the_cursor_passes_no_message_that_is_still_unacknowledged(tmp_path):
    async with open_log(tmp_path) as log:
        outbox = Outbox(log, 1)
        log.on_release = outbox.offer
        add(log, 3)
        for _ in range(3):
            lane, _ = await outbox.next()
        await outbox.delivered([(lane, 3)])
        await outbox.delivered([(lane, 1)])
        assert log.streams["bath"].acknowledged == 1
        await outbox.delivered([(lane, 2)])
        assert b"bath 3 3 " in (tmp_path / layout.CURSOR_FILE).read_bytes()


async def test_what_a_dying_broker_acknowledged_last_is_sent_again(tmp_path, mosquitto):
    async with open_log(tmp_path) as log, publishing(log, mosquitto.port):
        await until(lambda: log.streams[layout.EVENTS].acknowledged)
        add(log, 100)
        await until(lambda: log.streams["bath"].acknowledged == 100)
        mosquitto.kill()
        await until(lambda: len(messages(tmp_path)) == 2)
        assert 100 - WINDOW <= log.streams["bath"].acknowledged < 100


async def test_a_frozen_broker_is_noticed_and_leaves_no_sockets_behind(tmp_path, mosquitto, monkeypatch):
    def sockets():
        return [c for c in psutil.Process().net_connections() if c.raddr and c.raddr.port == mosquitto.port]

    tries = []
    monkeypatch.setattr(Outages, "failed", lambda *_: tries.append(len(sockets())) or 0.01)
    async with open_log(tmp_path) as log, publishing(log, mosquitto.port, keepalive_s=1):
        await until(lambda: messages(tmp_path))
        mosquitto.freeze()
        add(log, 100)
        await until(lambda: len(tries) >= 4)
        assert max(tries) <= 1
        assert log.streams["bath"].acknowledged == 0
        mosquitto.thaw()
        await until(lambda: log.streams["bath"].acknowledged == 100)


async def test_giving_up_on_an_unanswered_connect_is_quiet(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(mqtt_module, "_DRAIN_S", 0)
    monkeypatch.setattr(mqtt_module, "_FAREWELL_S", 0.1)
    accepted = asyncio.Queue()
    async with (
        await asyncio.start_server(lambda *ends: accepted.put_nowait(ends), "127.0.0.1", 0) as mute,
        open_log(tmp_path) as log,
        publishing(log, mute.sockets[0].getsockname()[1], keepalive_s=3600),
    ):
        reader, writer = await accepted.get()
        await reader.read(1)
    writer.close()
    assert "Traceback" not in caplog.text


def test_each_change_of_the_broker_is_told_once():
    told, now = [], [0.0]
    outages = Outages("broker:1883", lambda event, level: told.append(event.message), lambda: now[0])
    delays = [
        outages.failed(reason, absent=True) for reason in ["[Errno 111] Connection refused", "timed out"] * 4
    ]
    assert (len(told), delays) == (1, [0.25, 0.5, 1, 2, 4, 5, 5, 5])
    outages.failed("Not authorized")
    outages.failed("Not authorized")
    assert len(told) == 2
    for _ in range(50):
        outages.connected()
        outages.failed("Disconnected")
    assert len(told) == 8
    assert told[-1].endswith("lost again and again")
    outages.connected()
    now[0] += 10
    outages.connected()
    assert told[8:] == ["publishing to broker:1883"]


@pytest.mark.parametrize(("heard", "blamed"), [("111", False), ("211", False), ("123", True)])
def test_a_second_station_is_blamed_only_where_its_health_keeps_changing(heard, blamed):
    told = []
    outages = Outages("broker:1883", lambda event, level: told.append(event.message), lambda: 0.0)
    for second in heard:
        outages.heard_another(f"2026-03-01T12:00:0{second}.000000Z")
        outages.connected()
        outages.failed("Disconnected")
    assert ("same name" in told[-1]) == blamed


async def test_a_hung_disk_does_not_stop_a_backlog_that_is_still_in_memory(tmp_path, mosquitto):
    async with subscribed(mosquitto.port) as inbox, open_log(tmp_path) as log:
        add(log, 30)
        await log.flush()
        with hung_disk():
            add(log, 5)
            async with publishing(log, mosquitto.port):
                await until(lambda: 35 in inbox.seqs() and len(inbox.on("event")) >= 2)
    assert inbox.seqs() == list(range(1, 36))
    assert "log_failed" in [event["kind"] for event in inbox.on("event")]


async def test_new_rows_go_ahead_of_a_backlog_on_a_hung_disk_which_follows_whole(
    tmp_path, mosquitto, monkeypatch
):
    monkeypatch.setattr(outbox_module, "_REREAD_S", 0.01)
    async with open_log(tmp_path) as log:
        add(log, 30)
        log.event(Event(NOON, "alarm", "too hot"))
    async with subscribed(mosquitto.port) as inbox, open_log(tmp_path) as log:
        with hung_disk() as readers:
            for seq in range(31, 39):  # more connections than the pool has threads
                add(log)
                async with publishing(log, mosquitto.port):
                    monkeypatch.setattr(mqtt_module, "_DRAIN_S", 0)
                    await until(lambda seq=seq: seq in inbox.seqs())
                    await until(lambda: "log_failed" in [event["kind"] for event in inbox.on("event")])
            assert len(readers) <= 2  # one for each stream
            assert (min(inbox.seqs()), log.streams["bath"].acknowledged) == (31, 0)
        async with publishing(log, mosquitto.port):
            await until(lambda: inbox.seqs()[-38:] == list(range(1, 39)))
            await until(lambda: "too hot" in [event["message"] for event in inbox.on("event")])


async def test_a_rehearsal_is_no_backlog_of_a_real_run(tmp_path, mosquitto):
    async with open_log(tmp_path) as log:
        add(log, 2)
    async with open_log(tmp_path, ["bath", "gone"], simulated=True) as log:
        add(log, 60, simulated=1)
        add(log, 3, channel="gone", simulated=1)
        log.event(Event(NOON, "alarm", "too hot"))
    async with (
        subscribed(mosquitto.port) as inbox,
        open_log(tmp_path) as log,
        publishing(log, mosquitto.port),
    ):
        add(log)
        await until(lambda: 63 in inbox.seqs() and inbox.on("event") and not log.backlog_rows)
    assert (inbox.seqs(), inbox.seqs("gone/reading")) == ([1, 2, 63], [])
    assert [event["kind"] for event in inbox.on("event")] == ["broker_connected"]


def viewer(broker, secrets):
    context = BrokerSettings(
        ca_file=secrets / "ca.crt", cert_file=secrets / "lab.crt", key_file=secrets / "lab.key"
    )
    return subscribed(
        broker.port, "t90/#", username="viewer", password=PASSWORD, tls_context=context.tls_context()
    )


@pytest.mark.parametrize("source", ["password_file", "password_env", "password_credential"])
async def test_tls_and_a_password_that_is_never_shown(
    tmp_path, secure_broker, secrets, source, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG, "t90")
    monkeypatch.setenv("T90_SECRET", PASSWORD)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(secrets))
    where = {"password_file": secrets / "mqtt", "password_env": "T90_SECRET", "password_credential": "mqtt"}
    login = {"username": "lab", source: where[source], "ca_file": secrets / "ca.crt"}
    async with viewer(secure_broker, secrets) as inbox, open_log(tmp_path / "logs") as log:
        async with publishing(log, secure_broker.port, **login) as publisher:
            add(log, 3)
            await until(lambda: inbox.seqs() == [1, 2, 3])
    stored = [path.read_text() for path in (tmp_path / "logs").rglob("*") if path.is_file()]
    assert "horse" not in json.dumps([caplog.text, repr(publisher.settings), stored, inbox.on("")])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password_file": "wrong"}, "Not authorized"),
        ({"ca_file": "stranger.crt"}, "CERTIFICATE_VERIFY_FAILED"),
        ({"host": "localhost"}, "Hostname mismatch"),
        ({"username": "lab2"}, "let this user read and write t90/lab/#"),
    ],
)
async def test_a_refusal_is_named_and_loses_nothing(tmp_path, secure_broker, secrets, change, cause, caplog):
    good = {"username": "lab", "password_file": secrets / "mqtt", "ca_file": secrets / "ca.crt"}
    bad = good | {key: secrets / value if key.endswith("_file") else value for key, value in change.items()}
    async with viewer(secure_broker, secrets) as inbox, open_log(tmp_path / "logs") as log:
        add(log, 3)
        async with publishing(log, secure_broker.port, keepalive_s=2, **bad):
            await until(lambda: cause in caplog.text)
        assert (inbox.seqs(), log.streams["bath"].acknowledged) == ([], 0)
        async with publishing(log, secure_broker.port, **good):
            await until(lambda: inbox.seqs() == [1, 2, 3])


@pytest.mark.parametrize("secure_broker", ["require_certificate true"], indirect=True)
async def test_a_client_certificate(tmp_path, secure_broker, secrets, caplog):
    login = {
        "username": "lab",
        "password_file": secrets / "mqtt",
        "ca_file": secrets / "ca.crt",
        "keepalive_s": 2,
    }
    async with viewer(secure_broker, secrets) as inbox, open_log(tmp_path / "logs") as log:
        add(log)
        async with publishing(log, secure_broker.port, **login):
            await until(lambda: "not publishing" in caplog.text)
        assert inbox.seqs() == []
        certificate = {"cert_file": secrets / "lab.crt", "key_file": secrets / "lab.key"}
        async with publishing(log, secure_broker.port, **login, **certificate):
            await until(lambda: inbox.seqs() == [1])


@pytest.mark.parametrize("source", ["password_file", "password_env", "password_credential"])
def test_a_missing_password_names_its_key(source):
    with pytest.raises(BadInput, match=source):
        BrokerSettings(username="lab", **{source: "T90_ABSENT"}).password()


async def test_access_rules_are_not_blamed_for_a_broker_that_hangs_up_once(tmp_path, mosquitto, monkeypatch):
    async def hanging_up(*_):
        raise aiomqtt.MqttError("Disconnected")

    monkeypatch.setattr(mqtt_module.Publisher, "_echo", hanging_up)
    async with open_log(tmp_path) as log, publishing(log, mosquitto.port):
        await until(lambda: len(messages(tmp_path)) == 2)
    first, second = messages(tmp_path)
    assert first.endswith("the connection was lost") and "let this user read and write" in second


async def test_a_socket_that_closes_with_a_message_unsent_is_not_watched(mosquitto):
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda loop, context: errors.append(context))
    with contextlib.suppress(aiomqtt.MqttError):
        async with connect(BrokerSettings(port=mosquitto.port)) as client:
            Sender(client).send("t90/lab/event", b"{}", None)
            client._client._loop_rc_handle(MQTT_ERR_CONN_LOST)  # as when a read finds the broker gone
            await anext(client.messages)
    assert errors == []
