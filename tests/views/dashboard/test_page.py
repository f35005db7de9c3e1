"""The page in Chromium, served by the real command from a real broker."""

import contextlib
import re
import subprocess
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from paho.mqtt.publish import multiple
from playwright.sync_api import expect, sync_playwright

from rigs.logs import logged
from rigs.stations import channel, started, write_station
from rigs.support import T90, free_port
from tests.views.dashboard.payloads import comparison, event, health, meta, monitor, reading

expect.set_options(timeout=60_000)

PLOTTED = "document.querySelector('.plot').data"
OVERLAY = "document.getElementById('overlay')"
MARKUP = "<img src=x onerror=document.title='run'><b>bold</b>"


@pytest.fixture(scope="module")
def browser(need):
    chromium = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextlib.contextmanager
def dashboard(broker, port=0):
    command = (T90, "dashboard", "--broker", f"127.0.0.1:{broker.port}", "--port", port)
    with started(*command, stdout=subprocess.PIPE) as process:
        yield process.stdout.readline().split()[-1]


@pytest.fixture
def page(browser, request):
    with browser.new_context(timezone_id=getattr(request, "param", "America/Denver")) as context:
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
        assert line["x"][0] == then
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
        expect(page.locator(".health")).to_have_text("labno broker")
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
        page.wait_for_function(f"() => {OVERLAY}.data?.[3]?.y.length")
        assert page.evaluate(f"{OVERLAY}.data.slice(2).flatMap(line => line.y)") == pytest.approx([0, -12])
        expect(page.locator("#past-events")).to_contain_text(MARKUP)
        assert (page.locator("img").count(), page.title()) == (0, "t90")

        asking = comparison(bench="oil", attention=1, waiting_for="someone to set the bath", interval_s=600)
        send(mosquitto, [("run/oil", asking)])
        page.get_by_text("Live").click()
        expect(page.locator(".attention .judgement")).to_have_text("needs a person")
        expect(page.locator("#overview")).to_contain_text("1 run waiting for a person")


def ticks(page, plot):
    """Give each tick of a plot's time axis as it is drawn: its lines of text, and its x on the page."""
    return page.locator(f"{plot} .xtick text").evaluate_all(
        """texts => texts.map(text => [
            text.children.length ? [...text.children].map(line => line.textContent) : [text.textContent],
            text.getBoundingClientRect().x + text.getBoundingClientRect().width / 2,
        ])"""
    )


@pytest.mark.parametrize(
    ("page", "zone", "changes"),
    [
        (zone, zone, changes)
        for zone, changes in {
            "America/Denver": ("2025-03-09T09:00Z", "2025-11-02T08:00Z"),
            "Australia/Adelaide": ("2025-04-05T16:30Z", "2025-10-04T16:30Z"),
        }.items()
    ],
    indirect=["page"],
)
def test_ticks_and_drags_are_in_the_browsers_zone_across_daylight_saving(mosquitto, page, zone, changes):
    def local(seconds):
        return datetime.fromtimestamp(seconds, ZoneInfo(zone))

    send_bath(mosquitto)
    page.set_viewport_size({"width": 1400, "height": 900})
    with dashboard(mosquitto) as url:
        page.goto(url)
        page.wait_for_function(f"() => {PLOTTED}")
        recent = {f"{local(time.time() - age_s):%H:%M:%S}" for age_s in range(300)}
        assert (live := {text for [text], _ in ticks(page, ".plot")}) and live <= recent

        for change in (int(datetime.fromisoformat(text).timestamp()) for text in changes):
            hours = range(change - 3 * 3600, change + 3 * 3600 + 1, 3600)
            page.goto(f"{url}#view=history&start={hours[0] - 1200}&end={hours[-1] + 1200}")
            expect(page.get_by_label("Start")).to_have_value(f"{local(hours[0] - 1200):%Y-%m-%dT%H:%M}")
            page.wait_for_function(f"() => {OVERLAY}.layout?.xaxis.range[0] == {hours[0] - 1200}")
            drawn = ticks(page, "#overlay")
            assert [text for text, _ in drawn] == [
                [f"{local(hour):%H:%M}", f"UTC{local(hour).isoformat()[-6:]}".replace("-", "−")]
                for hour in hours
            ]

            page.get_by_label("End", exact=True).focus()
            box = page.locator("#overlay").bounding_box()
            page.mouse.move(drawn[1][1], box["y"] + 100)
            page.mouse.down()
            page.mouse.move(drawn[3][1], box["y"] + 100, steps=3)
            page.mouse.up()
            expect(page).to_have_url(re.compile("unit=mk"))
            start, end = map(int, re.search(r"start=(\d+)&end=(\d+)", page.url).groups())
            assert (start, end) == pytest.approx((hours[1], hours[3]), abs=60)  # a pixel is 25 s
            expect(page.get_by_label("End", exact=True)).to_have_value(
                re.compile(f"{local(end):%Y-%m-%dT%H:%M}")
            )

        page.goto(f"{url}#view=history&start={change - 2 * 86400}&end={change + 2 * 86400}")
        page.wait_for_function(f"() => {OVERLAY}.layout.xaxis.range[0] == {change - 2 * 86400}")
        axis = page.evaluate(f"{OVERLAY}.layout.xaxis")
        for value, text in zip(axis["tickvals"], axis["ticktext"], strict=True):
            assert text.startswith(f"{local(value).day} {local(value):%b %H}:00<br>")


def test_back_goes_to_the_view_before_and_a_bookmarks_unknown_channel_is_named(mosquitto, page):
    send_bath(mosquitto)
    with dashboard(mosquitto) as url:
        page.goto(url)
        page.get_by_text("History").click()
        expect(page.locator("#legend")).to_contain_text("lab / bath")
        page.get_by_label("Start").fill("2025-01-01T12:00")
        expect(page).to_have_url(re.compile("start=1735758000"))  # 19:00 UTC
        page.get_by_text("7 d").dispatch_event("click")  # which leaves the focus in the field, as Safari does
        expect(page.get_by_label("Start")).not_to_have_value("2025-01-01T12:00")
        page.go_back()
        expect(page.get_by_label("Start")).to_have_value("2025-01-01T12:00")
        page.go_back()
        expect(page.locator("#lasts [aria-pressed=true]")).to_have_text("24 h")
        page.go_back()
        expect(page.locator(".card")).to_be_visible()
        expect(page.get_by_label("Live")).to_be_checked()

        page.goto(f"{url}#view=history&last=soon&channels=lab/bath,lab/gone")
        expect(page.locator("#legend .missing")).to_contain_text("lab/goneis not known")
        expect(page.locator("#caption")).to_contain_text("no valid period")
        page.get_by_label("lab/gone").click()
        expect(page.locator("#legend .missing")).to_have_count(0)
