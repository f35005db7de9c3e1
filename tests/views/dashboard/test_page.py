"""The page in Chromium, served by the real command from a real broker."""

import contextlib
import re
import subprocess
import time

import pytest
from paho.mqtt.publish import multiple
from playwright.sync_api import expect, sync_playwright

from rigs.logs import logged
from rigs.stations import channel, started, write_station
from rigs.support import T90, free_port
from tests.views.dashboard.payloads import comparison, event, health, meta, monitor, reading

expect.set_options(timeout=60_000)

PLOTTED = "document.querySelector('.plot').data"
MARKUP = "<img src=x onerror=document.title='run'><b>bold</b>"


@pytest.fixture(scope="module")
def browser(need):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=need("chromium"))


@contextlib.contextmanager
def dashboard(broker, port=0):
    command = (T90, "dashboard", "--broker", f"127.0.0.1:{broker.port}", "--port", port)
    with started(*command, stdout=subprocess.PIPE) as process:
        yield process.stdout.readline().split()[-1]


@pytest.fixture
def page(browser):
    with browser.new_context(timezone_id="Asia/Tokyo") as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        errors, hosts = [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2].partition(":")[0]))
        yield page
    assert (errors, hosts) == ([], {"127.0.0.1"})


def send(broker, messages, retain=True):
    multiple([(f"t90/lab/{topic}", text, 1, retain) for topic, text in messages], "127.0.0.1", broker.port)


def send_bath(broker, t90_c=24.6126814, **fields):
    state = monitor(**{"window": {"t90_c": 24.6126814}} | fields)
    topics = {"meta": meta(interval_s=600), "monitor": state, "latest": reading(time.time(), t90_c)}
    send(broker, [("status", "online"), *((f"channel/bath/{name}", text) for name, text in topics.items())])


def test_a_real_station_from_its_start_to_its_death(tmp_path, mosquitto, page):
    station = write_station(tmp_path, channel("bath", interval_s=0.2), port=mosquitto.port)
    with dashboard(mosquitto) as url:
        page.goto(url)
        expect(page.locator("#overview")).to_contain_text("No station")
        expect(page.locator("#banner")).to_be_hidden()
        with started(T90, "run", station, "--simulate", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            expect(page.locator(".state")).to_have_text("settling")
            expect(page.locator(".cautions")).to_contain_text("simulated")
            page.locator("summary").click()
            expect(page.locator("tbody")).to_contain_text("nonuniqueness 1")
            expect(page.locator("#events")).to_contain_text("connected to")
        expect(page.locator(".state")).to_have_text("station offline")
        assert page.locator(".card").evaluate("card => getComputedStyle(card).borderStyle") == "dashed"
        expect(page.locator("#dropped")).to_be_empty()
        shown = page.locator(".t90").text_content()
    decimals = len(shown.partition(".")[2])
    assert shown in [f"{float(row['t90_c']):.{decimals}f}" for row in logged(tmp_path / "logs")]


def test_backlog_is_plotted_at_its_own_time_and_survives_a_reload(mosquitto, page):
    send_bath(mosquitto)
    with dashboard(mosquitto) as url:
        page.goto(url)
        expect(page.locator(".t90")).to_have_text("24.6127")
        expect(page.locator(".doubt")).to_have_text("± 1.3 mKk = 2")
        then = int(time.time()) - 1200
        send(mosquitto, [("channel/bath/reading", reading(then, 24.6226814))], retain=False)
        page.wait_for_function(f"() => {PLOTTED}?.[1].x.length == 2")
        band, line = page.evaluate(PLOTTED)
        assert line["x"][0] == 1000 * (then + 9 * 3600)
        assert line["y"] == pytest.approx([10, 0])
        assert band["y"][:4] == pytest.approx([11.34, 1.34, -1.34, 8.66])
        page.locator("label", has_text="°C").click()
        page.reload()
        page.wait_for_function(f"() => {PLOTTED}?.[1].y[0] == 24.6226814")
        expect(page.locator(".t90")).to_have_text("24.6127")


def test_markup_stays_text_and_rubbish_is_dropped(mosquitto, page):
    send_bath(mosquitto, summary=MARKUP, alarms=[MARKUP], substance=MARKUP, expected_t90_c=24.6)
    with dashboard(mosquitto) as url:
        page.goto(url)
        expect(page.locator(".summary")).to_have_text(MARKUP)
        messages = [
            ("channel/bath/meta", meta(interval_s=600, budget_mk={MARKUP: 1}, warnings=[MARKUP])),
            ("event", event(time.time(), message=MARKUP)),
            ("channel/bath/latest", b"\xff\x00"),
            ("channel/bath/latest", reading(time.time(), 99.0, thermometer="x" * 1_000_000)),
        ]
        send(mosquitto, messages, retain=False)
        expect(page.locator("#dropped")).to_contain_text("2 messages")
        for part in ("#events", ".alarms", ".card figcaption", ".largest", ".notes"):
            expect(page.locator(part)).to_contain_text(MARKUP)
        expect(page.locator(".t90")).to_have_text("24.6127")
        assert (page.locator("img").count(), page.title()) == (0, "t90")


def test_it_says_when_the_broker_or_the_server_is_lost_and_recovers_by_itself(mosquitto, page):
    port, state = free_port(), page.locator(".state")
    send_bath(mosquitto)
    with dashboard(mosquitto, port) as url:
        page.goto(url)
        expect(state).to_have_text("stable")
        mosquitto.kill()
        expect(state).to_have_text("no broker")
        expect(page.locator("#banner")).to_contain_text("No connection to the broker")
        send_bath(mosquitto.start())
        expect(state).to_have_text("stable")
    expect(state).to_have_text("no connection")
    with dashboard(mosquitto, port):
        expect(state).to_have_text("stable")
        expect(page.locator("#banner")).to_be_hidden()
        send(mosquitto, [("channel/bath/latest", reading(time.time() - 7200))])
        expect(state).to_have_text("stale")


def test_a_long_value_fits_on_a_phone(mosquitto, page):
    send_bath(mosquitto, summary="x" * 300)
    send(mosquitto, [("channel/bath/latest", reading(time.time(), -189.3442123, expanded_u_mk=0.05))])
    page.set_viewport_size({"width": 340, "height": 700})
    with dashboard(mosquitto) as url:
        page.goto(url)
        expect(page.locator(".t90")).to_have_text("−189.344212")
        page.wait_for_function(f"() => {PLOTTED}")
        for part in ("html", ".value"):
            assert page.locator(part).evaluate("part => part.scrollWidth <= part.clientWidth")


def test_health_a_comparison_and_two_channels_overlaid_last_week(mosquitto, page):
    then = 3600 * (int(time.time()) // 3600) - 5 * 86400
    page.set_viewport_size({"width": 1400, "height": 900})
    with dashboard(mosquitto) as url:
        page.goto(url)
        expect(page.locator("#banner")).to_be_hidden()
        expect(page.locator("#overview")).to_contain_text("No station")
        run = comparison(plan=MARKUP, interval_s=600)
        send(mosquitto, [("health", health("disk_low", message=MARKUP, interval_s=600)), ("comparison", run)])
        past = [("ref", 50.0), ("p1", 50.012)]
        messages = [(f"channel/{name}/reading", reading(then, t90_c)) for name, t90_c in past]
        send(mosquitto, [*messages, ("event", event(then, message=MARKUP))], retain=False)
        expect(page.locator(".health")).to_have_text(f"labunwell{MARKUP}")
        expect(page.locator(".run")).to_contain_text("point 3 of 5 (100 °C): waiting for the soak to end")
        expect(page.locator(".run time")).to_contain_text("estimated end")
        expect(page.locator("#events")).to_contain_text(MARKUP)

        page.get_by_text("History").click()
        expect(page.locator("#legend")).to_have_text("lab / p1no temperatures in this period")
        page.get_by_label("lab / ref").check()
        page.get_by_text("7 d").click()
        overlay = "document.getElementById('overlay')"
        page.wait_for_function(f"() => {overlay}.data?.[3]?.y.length")
        assert page.evaluate(f"{overlay}.data.slice(2).flatMap(line => line.y)") == pytest.approx([0, -12])
        expect(page.locator("#past-events")).to_contain_text(MARKUP)

        tokyo = time.strftime("%Y-%m-%d %H", time.gmtime(then + 9 * 3600))
        page.evaluate(f"void Plotly.relayout({overlay}, {{'xaxis.range': ['{tokyo}', '{tokyo}:30']}})")
        expect(page).to_have_url(re.compile(f"start={then}&end={then + 1800}&channels=lab/p1,lab/ref"))
        expect(page.get_by_label("Start")).to_have_value(f"{tokyo.replace(' ', 'T')}:00")
        assert (page.locator("img").count(), page.title()) == (0, "t90")
