"""What Windows and its programs do to t90: holding a file open, and the events that end a process.

It imports nothing of t90. `python rigs/windows.py FILE` holds a file until its standard input ends.
"""

import _winapi
import contextlib
import ctypes
import sys
import time
from ctypes import wintypes as w

CTRL_C, CTRL_BREAK, CLOSE, LOGOFF, SHUTDOWN = 0, 1, 2, 5, 6
AS_EXCEL, AS_A_BACKUP = 1, 0  # others may read it, or may do nothing

kernel32, user32 = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
kernel32.CreateRemoteThread.argtypes = [
    w.HANDLE,
    w.LPVOID,
    ctypes.c_size_t,
    *[w.LPVOID] * 2,
    w.DWORD,
    w.LPVOID,
]
user32.FindWindowW.restype = w.HWND
user32.SendNotifyMessageW.argtypes = [w.HWND, w.UINT, w.WPARAM, w.LPARAM]


@contextlib.contextmanager
def held(path, sharing=AS_EXCEL):
    handle = None
    while handle is None:
        with contextlib.suppress(PermissionError):  # t90 is writing a row just now
            handle = _winapi.CreateFile(
                str(path), _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0
            )
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


def console_event(pid, event):
    """Tell one process, as its console would: by a new thread in it, which calls its handlers."""
    process = _winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, pid)
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, w.LPVOID)
    assert kernel32.CreateRemoteThread(process, None, 0, routine, event, 0, None)
    _winapi.CloseHandle(process)


def press_ctrl_c(process):
    """Tell the t90 inside a process, which may be the launcher t90.exe. Any other process is killed."""
    import psutil

    deadline = time.monotonic() + 10
    while process.poll() is None and time.monotonic() < deadline:
        for member in (launcher := psutil.Process(process.pid), *launcher.children(recursive=True)):
            if window_of(member.pid):
                console_event(member.pid, CTRL_C)
                return
        time.sleep(0.05)
    process.kill()


def window_of(pid):
    return user32.FindWindowW("t90", f"t90 {pid}")


def end_session(pid, logging_off):
    """Send one process's window the WM_ENDSESSION of logging off, or of a shutdown."""
    assert user32.SendNotifyMessageW(window_of(pid), 0x16, True, 0x8000_0000 * logging_off)


if __name__ == "__main__":
    with held(sys.argv[1]):
        print("held", flush=True)
        sys.stdin.read()
