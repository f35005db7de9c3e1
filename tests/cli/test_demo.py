import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

from rigs.logs import logged, subscribed
from rigs.needs import posix_only
from rigs.stations import started
from rigs.support import T90, until, wait_for


async def test_the_demo_steps_around_busy_ports_and_ends_cleanly(tmp_path):
    with contextlib.ExitStack() as stack:
        for usual in (18830, 8090):
            with contextlib.suppress(OSError):  # busy already
                stack.enter_context(socket.create_server(("127.0.0.1", usual)))
        out = stack.enter_context((tmp_path / "out").open("w"))
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        demo = stack.enter_context(started(T90, "demo", stdout=out, stderr=subprocess.PIPE, env=environment))
        printed = (tmp_path / "out").read_text
        await until(lambda: "Logs:" in printed())
        port = int(re.search(r"mosquitto_sub -h 127.0.0.1 -p (\d+)", printed())[1])
        assert port not in (1883, 18830)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            re.search(r"http://\S+", printed())[0]
        ) as page:
            assert page.status == 200
        async with subscribed(port, "t90/demo/channel/+/reading") as inbox:
            await until(lambda: inbox.seqs("bath/reading") and inbox.seqs("tin/reading"))
        await until(lambda: "stable:" in printed() and "plateau:" in printed(), 120)
        demo.send_signal(signal.SIGINT)
        assert (demo.communicate(timeout=60)[1], demo.returncode) == ("", 0)
    assert re.search(r"tin +231\.928\d* °C ± \d\.\d+ mK", printed())
    assert "\x1b" not in printed()
    assert {row["u_complete"] for row in logged(Path(re.search(r"Logs: +(\S+)", printed())[1]), "tin")} == {
        "1"
    }


@posix_only("ptys")
def test_without_its_extras_the_demo_still_shows_a_table_and_logs(tmp_path):
    program = "import sys; sys.modules['amqtt'] = None; from daq.cli import main; main(['demo'])"
    screen, terminal = os.openpty()
    environment = os.environ | {"TMPDIR": str(tmp_path), "TERM": "xterm", "COLUMNS": "120"}
    shown = bytearray()
    with started(sys.executable, "-c", program, stdout=terminal, env=environment) as demo:
        wait_for(
            lambda: shown.extend(os.read(screen, 65536)) or re.search(rb"bath .*2\d\.\d{3}.*\xb1", shown)
        )
        demo.send_signal(signal.SIGHUP)  # as when its terminal is closed
        assert demo.wait(60) == 0
    os.close(screen)
    os.close(terminal)
    assert b"pip install '.[demo,views]'" in shown
    assert "T90 / °C".encode() in shown
    assert logged(next(tmp_path.glob("t90-demo-*/logs")))[0]["valid"] == "1"
