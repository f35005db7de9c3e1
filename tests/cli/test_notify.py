"""`t90 notify` with a real broker, a webhook and a mail server."""

import asyncio
import subprocess
import sys
from pathlib import Path

import aiomqtt
import pytest

from daq.mqtt.settings import BrokerSettings
from daq.views.notify.destinations import read_destinations
from daq.views.notify.notifier import notifying
from rigs.receivers import SECRET, Webhook, mail_server
from rigs.stations import channel, running, started, write_station
from rigs.support import T90, free_port, until
from tests.runs.comparison.test_processes import compare, laboratory
from tests.views.dashboard.payloads import health

MARKUP = "<img src=x> {app_id} :smile: 91 °C"


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def urls(tmp_path):
    def write(*lines, encoding="utf-8"):
        (tmp_path / "urls").write_text("\r\n".join(lines), encoding=encoding, newline="")
        return tmp_path / "urls"

    return write


async def send_health(broker, payload):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.publish("t90/lab/health", payload, qos=1, retain=True)


async def test_a_real_stations_alarm_its_end_and_a_lost_broker(tmp_path, mosquitto, hook, urls):
    hot = channel("bath", "alarms = { high_c = 0, delay_s = 0 }", interval_s=0.1)
    command = (T90, "notify", "--broker", f"127.0.0.1:{mosquitto.port}", "--delay", "0.1s", "--url-file")
    dead = f"json://127.0.0.1:{free_port()}/{SECRET}"
    with started(*command, urls(dead, hook.url), stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:

        def told(*words):
            return [line for line in hook.lines() if all(word in line for word in words)]

        async with running(write_station(tmp_path, hot, port=mosquitto.port)):
            await until(lambda: told("Problem - lab (simulated): bath", "high"))
        await until(lambda: told("Problem - lab (simulated): the station"))
        mosquitto.kill()
        await until(lambda: told("Problem - no connection to the broker"))
        process.terminate()
        said = process.stdout.read()
        process.wait()
    assert (process.returncode, len(told("high"))) == (0, 1)
    assert "not sent to line 1 of urls (JSON): the connection failed" in said
    assert SECRET not in said


async def test_a_comparison_whose_bath_trips_is_told_with_what_became_of_the_bath(
    tmp_path, mosquitto, hook, urls
):
    async with (
        laboratory(tmp_path, tables=f"[mqtt]\nport = {mosquitto.port}", soak_s=600, patience_s=10) as (
            bath,
            write,
        ),
        notifying(BrokerSettings(port=mosquitto.port), read_destinations(urls(hook.url)), 3600),
    ):
        with compare(write(), "--output", tmp_path / "run") as run:
            await until(lambda: bath.setpoints_c)
            bath.tripped = True
            await asyncio.to_thread(run.communicate)
        await until(lambda: hook.taken)
    [line] = hook.lines()
    assert run.returncode == 1
    assert line.startswith("Problem - lab: the comparison plan.toml has failed at point 1 of 2 (40 °C).")
    assert "cutout" in line
    assert "NOT PARKED" in line and line.endswith("at 40.00 °C and has not turned towards that.")


async def test_text_stays_text_in_a_webhook_and_an_email(mosquitto, hook, urls):
    await send_health(mosquitto, health("x", message=f"{MARKUP}\r\nBcc: x@example.org @everyone"))
    with mail_server() as (url, mails):
        path = urls(url, f"{url}&format=html", hook.url)
        async with notifying(BrokerSettings(port=mosquitto.port), read_destinations(path), 0):
            await until(lambda: len(mails) == 2 and hook.taken)
    assert hook.lines() == [f"Problem - lab: {MARKUP} Bcc: x@example.org @\u200beveryone"]
    assert (mails[0]["Subject"], mails[0]["Bcc"], hook.taken[0]["type"]) == (
        "t90 lab: 1 problem",
        None,
        "failure",
    )
    bodies = {(body := mail.get_body()).get_content_subtype(): body.get_content() for mail in mails}
    html = bodies["html"]
    assert MARKUP in bodies["plain"]
    assert ("&lt;img" in html, "<img" in html, "°C" in html) == (True, False, True)


async def test_what_a_service_refused_is_sent_once_it_is_back_even_after_a_restart(
    tmp_path, mosquitto, hook, urls
):
    def notifier():
        destinations = read_destinations(urls(hook.url))
        return notifying(BrokerSettings(port=mosquitto.port), destinations, 0, (), tmp_path / "state")

    hook.status = 503
    await send_health(mosquitto, health("disk_low"))
    async with notifier():
        await until(lambda: hook.tries >= 2)
    hook.status = 200
    await send_health(mosquitto, health("disk_low", "log_failed"))
    async with notifier():
        await until(lambda: "Problem - lab: log_failed" in hook.lines())
    assert hook.lines() == ["Problem - lab: disk_low", "Problem - lab: log_failed"]


def test_a_test_message(t90, hook, urls):
    with mail_server() as (url, mails):
        path = urls("# the lab", f"  {url}", "", f'"{hook.url}"  # and a hook', encoding="utf-16")
        status, out, _ = t90("notify", "--url-file", path, "--test")
    assert (status, out.splitlines()) == (
        0,
        ["Sent to line 2 of urls (E-Mail)", "Sent to line 4 of urls (JSON)"],
    )
    assert mails[0]["Subject"] == hook.taken[0]["title"] == "t90: test message"
    hook.status = 401
    status, _, err = t90("notify", "--url-file", urls(hook.url), "--test")
    assert (status, err) == (1, "Not sent to line 1 of urls (JSON): it answered with status 401\n")


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["# none"], [], "no URL"),
        (["json://127.0.0.1:9", f"nonsense://{SECRET}"], [], "line 2: Apprise cannot use"),
        ([f"json://127.0.0.1:9/{SECRET} json://127.0.0.1:9"], [], "one URL on a line"),
        ([f"json://127.0.0.1:9/{n}" for n in range(51)], [], "more than 50"),
        (["json://127.0.0.1:9"], ["--delay", "soon"], "not a length of time"),
        (["json://127.0.0.1:9"], ["--state", "urls"], "not a state file"),
        (["json://127.0.0.1:9"], ["--state", "absent/state"], "cannot be used"),
        ([], ["--url-file", "absent"], "absent"),
        ([], ["--url-file", f"json://127.0.0.1:9/{SECRET}"], "name of a file"),
    ],
)
def test_bad_input_is_refused_and_no_url_is_shown(t90, urls, monkeypatch, lines, options, message):
    monkeypatch.chdir(urls(*lines).parent)
    options = options if "--url-file" in options else ["--url-file", "urls", *options]
    status, out, err = t90("notify", "--broker", f"127.0.0.1:{free_port()}", *options)
    assert (status, message in err, SECRET in out + err) == (2, True, False), err
    assert Path("urls").read_text().splitlines() == lines


def test_without_the_extra_it_says_how_to_get_it(t90, monkeypatch):
    monkeypatch.setitem(sys.modules, "daq.views.notify.destinations", None)
    assert "[notify]" in t90("notify", "--url-file", "urls").status
