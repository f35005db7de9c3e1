import asyncio
import ctypes
import subprocess
import sys
import threading

import pytest

from daq.service import process
from daq.system import signals
from daq.system.windows import clock as windows_clock
from daq.system.windows import signals as windows_signals
from drivers.system import open_pty
from rigs.stations import channel, write_station
from rigs.support import T90
from rigs.windows import LOGOFF


def execution_state():
    """Return the thread's state, and clear it: Windows tells it only in answer to a new one."""
    set_state = ctypes.WinDLL("kernel32").SetThreadExecutionState
    set_state.restype, set_state.argtypes = ctypes.c_uint32, [ctypes.c_uint32]
    return set_state(0x8000_0000)


def test_the_computer_is_kept_awake_while_the_daemon_runs():
    async def job():
        states.append(execution_state())

    states = []
    execution_state()
    process.run(job())
    process.run(asyncio.sleep(0))
    assert [state & 1 for state in (*states, execution_state())] == [1, 0]  # ES_SYSTEM_REQUIRED


async def test_a_service_goes_on_when_a_user_logs_off(monkeypatch):
    monkeypatch.setattr(windows_signals, "_is_service", lambda: True)
    stops = []
    with signals.listening(stops.append):
        assert windows_signals._on_console_event(LOGOFF)
        await asyncio.sleep(0)
    assert stops == []


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (b"Leap Indicator: 0(no warning)\r\nStratum: 3 (secondary reference)\r\n", True),
        (b"Sprungindikator: 3(nicht synchronisiert)\r\nStratum: 0 (nicht angegeben)\r\n", False),
        (b"The following error occurred: The service has not been started. (0x80070426)\r\n", None),
        (b"", None),
    ],
)
def test_the_time_service_is_understood_in_any_language(monkeypatch, status, expected):
    monkeypatch.setattr(windows_clock, "_status", lambda: status)
    service = windows_clock._TimeService()
    service.is_synchronised()
    for thread in threading.enumerate():
        if thread.name == "t90-clock":
            thread.join()
    assert service.is_synchronised() is expected


@pytest.mark.parametrize("name", ["aux", "CON", "com1"])
def test_a_devices_name_is_refused_for_a_channel(tmp_path, t90, name):
    outcome = t90("check", write_station(tmp_path, channel(name)))
    assert outcome.status == 2 and f"channels.{name}: Windows keeps this name for a device" in outcome.err


def test_the_cure_for_an_absent_port_is_that_of_windows(tmp_path, t90, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t90("init", "--model", "microk")
    station = tmp_path / "station.toml"
    station.write_bytes(station.read_bytes().replace(b'"COM3"', b'"COM250"'))
    outcome = t90("check", station, "--connect")
    assert "there is no port COM250; plug it in, or find its name in Device Manager" in outcome.err
    with pytest.raises(OSError, match="Windows has no ptys"):
        open_pty()


def test_redirected_output_is_utf_8_and_a_star_is_expanded(tmp_path):
    (tmp_path / "25 Ω.toml").write_bytes(b'serial = "1"\nr_tpw_ohm = "x"\n')
    ended = subprocess.run([T90, "convert", "*.toml", "25"], cwd=tmp_path, capture_output=True)
    assert ended.stderr.startswith("25 Ω.toml: ".encode()) and b"\r" not in ended.stderr


@pytest.mark.parametrize("code_page", [437, 1252])
def test_a_console_shows_ohms_and_degrees_in_any_code_page(tmp_path, code_page):
    (tmp_path / "pt100.toml").write_bytes(b'serial = "1"\n[cvd]\nr0_ohm = 100\n')
    program = f"""
import ctypes, msvcrt, pathlib, sys
from daq.cli import main
kernel32 = ctypes.WinDLL("kernel32")
assert kernel32.SetConsoleOutputCP({code_page})
sys.stdout = open("CONOUT$", "w", encoding="utf-8")
try:
    main(["convert", "pt100.toml", "100"])
except SystemExit:
    sys.stdout.flush()
screen, count = ctypes.create_unicode_buffer(400), ctypes.c_ulong()
console = ctypes.c_void_p(kernel32.CreateFileW("CONOUT$", 0xC000_0000, 3, None, 3, 0, None))
assert kernel32.ReadConsoleOutputCharacterW(console, screen, 399, 0, ctypes.byref(count))
pathlib.Path("screen").write_text(screen.value, encoding="utf-8")
"""
    hidden = subprocess.CREATE_NO_WINDOW
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, creationflags=hidden, check=True)
    assert "100.0 Ω  0.0000 °C" in (tmp_path / "screen").read_text(encoding="utf-8")
