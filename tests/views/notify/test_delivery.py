"""Services that redirect, refuse or ask for a pause, and a disk that is full."""

import errno
import ssl
import time
from email.utils import formatdate

import pytest
from aiosmtpd.smtp import AuthResult
from paho.mqtt.publish import single

from daq.mqtt.settings import BrokerSettings
from daq.system.files import replace_file
from daq.views.notify import notifier
from daq.views.notify.destinations import read_destinations
from daq.views.notify.letters import Letter, letters
from daq.views.notify.notices import Notice
from daq.views.notify.queue import Queue
from rigs.receivers import Webhook, mail_server
from rigs.support import until
from tests.views.dashboard.payloads import health

LETTER = Letter("t90", "the disk is full")


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def destinations(tmp_path):
    def read(url):
        (tmp_path / "urls").write_text(url)
        return read_destinations(tmp_path / "urls")

    return read


def unwell(broker, *problems):
    single("t90/lab/health", health(*problems), 1, True, "127.0.0.1", broker.port)


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_counts_only_if_the_message_follows_it(hook, destinations, status):
    with Webhook() as front:
        front.status, front.headers = status, {"Location": f"http://127.0.0.1:{hook.server_port}/"}
        failure = destinations(front.url)[0].send(LETTER)
        assert len(hook.taken) == (status > 303) == (failure is None)
        assert status > 303 or f"redirect (status {status})" in failure.reason
        assert destinations(f"{front.url}?redirect=yes")[0].send(LETTER) is None


@pytest.mark.parametrize(("header", "wait_s"), [("90", 90), ("date", 90), ("soon", 1), ("9" * 400, 86400)])
def test_retry_after_is_obeyed(hook, destinations, header, wait_s):
    date = formatdate(time.time() + 90, usegmt=True)
    hook.status, hook.headers = 429, {"Retry-After": date if header == "date" else header}
    queue = Queue(60)
    queue.add(Notice(("lab", "a"), "problem", "x " * 500), 0)
    _, failure = destinations(hook.url)[0].send_largest(letters(queue.waiting))
    queue.failed(0, failure.retry_after_s)
    assert (hook.tries, queue.due(0.7 * wait_s), queue.due(wait_s)) == (1, False, True)


async def test_a_message_that_is_too_large_goes_in_parts(mosquitto, hook, destinations):
    problems = [f"problem {n} {'of some length ' * 10}".strip() for n in range(6)]
    hook.most_bytes = 700
    unwell(mosquitto, *problems)
    async with notifier.notifying(BrokerSettings(port=mosquitto.port), destinations(hook.url), 0):
        await until(lambda: len(hook.lines()) >= len(problems))
    assert hook.lines() == [f"Problem - lab: {problem}" for problem in problems]
    assert len(hook.taken) > 1


@pytest.mark.parametrize("second", [",left@example.org", "&cc=left@example.org", "&bcc=left@example.org"])
async def test_a_refused_recipient_troubles_no_other_and_is_told_later(
    mosquitto, destinations, caplog, second
):
    unwell(mosquitto, "disk_low")
    with mail_server(refused := ["left@example.org"]) as (url, mails):
        async with notifier.notifying(BrokerSettings(port=mosquitto.port), destinations(url + second), 0):
            await until(lambda: "not sent to line 1 of urls (E-Mail), for left@example.org" in caplog.text)
            refused.clear()
            await until(lambda: len(mails) >= 2)
    assert sorted(mail["To"] for mail in mails) == ["lab@example.org", "left@example.org"]


def test_a_service_that_takes_it_for_one_of_two_recipients_is_not_tried_again(hook, destinations):
    hook.most_bytes = 150  # too few for the longer topic's name
    [both] = destinations(f"ntfy://127.0.0.1:{hook.server_port}/a/{'b' * 64}?mode=private")
    failure = both.send(Letter("t90", "x" * 70))
    assert ([post["topic"] for post in hook.taken], failure.partial) == (["a"], True)
    hook.status = 503
    assert not both.send(LETTER).partial


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_mail_server_that_speaks_tls_from_the_start_as_on_port_465(secrets, destinations, monkeypatch):
    context, logins = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    context.load_cert_chain(secrets / "broker.crt", secrets / "broker.key")

    def log_in(server, session, envelope, mechanism, login):
        logins.append(tuple(login))
        return AuthResult(success=True)

    with mail_server(ssl_context=context, authenticator=log_in, auth_require_tls=False) as (url, mails):
        url = url.replace("mailto://", "mailtos://user:password@") + "&smtp=127.0.0.1&mode=ssl"
        assert destinations(url)[0].send(LETTER)  # its certificate is not trusted yet
        monkeypatch.setenv("SSL_CERT_FILE", str(secrets / "ca.crt"))
        assert destinations(url)[0].send(LETTER) is None
    assert (logins, [mail["Subject"] for mail in mails]) == ([(b"user", b"password")], ["t90"])


async def test_with_a_full_disk_it_tells_and_saves_once_there_is_room(
    mosquitto, hook, destinations, tmp_path, monkeypatch, caplog
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    state = tmp_path / "state"
    monkeypatch.setattr(notifier, "replace_file", full)
    unwell(mosquitto, "disk_low")
    async with notifier.notifying(BrokerSettings(port=mosquitto.port), destinations(hook.url), 0, (), state):
        await until(lambda: hook.taken)
        monkeypatch.setattr(notifier, "replace_file", replace_file)
        await until(state.exists)
    assert ("disk_low" in state.read_text(), "No space left" in caplog.text) == (True, True)
