"""The functions of Windows that Python does not offer, with the types of their arguments."""

import ctypes
import sys
from ctypes import wintypes as w
from typing import Any

assert sys.platform == "win32"

LRESULT = ctypes.c_ssize_t
ConsoleHandler = ctypes.WINFUNCTYPE(w.BOOL, w.DWORD)
WindowProcedure = ctypes.WINFUNCTYPE(LRESULT, w.HWND, w.UINT, w.WPARAM, w.LPARAM)


class SecurityAttributes(ctypes.Structure):
    _fields_ = (("size", w.DWORD), ("descriptor", w.LPVOID), ("inherited", w.BOOL))


class WindowClass(ctypes.Structure):
    _fields_ = (
        ("style", w.UINT),
        ("procedure", WindowProcedure),
        ("class_bytes", ctypes.c_int),
        ("window_bytes", ctypes.c_int),
        ("instance", w.HINSTANCE),
        ("icon", w.HICON),
        ("cursor", w.HANDLE),
        ("background", w.HBRUSH),
        ("menu", w.LPCWSTR),
        ("name", w.LPCWSTR),
    )


def _succeeded(result: Any, *_: object) -> Any:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


def _function(library: str, name: str, result: Any, *arguments: Any, checked: bool = True) -> Any:
    """Declare a function. One that is `checked` raises OSError in place of returning 0."""
    function = getattr(ctypes.WinDLL(library, use_last_error=True), name)
    function.restype, function.argtypes = result, arguments
    if checked:
        function.errcheck = _succeeded
    return function


CreateEvent = _function("kernel32", "CreateEventW", w.HANDLE, w.LPVOID, w.BOOL, w.BOOL, w.LPCWSTR)
OpenEvent = _function("kernel32", "OpenEventW", w.HANDLE, w.DWORD, w.BOOL, w.LPCWSTR)
SetEvent = _function("kernel32", "SetEvent", w.BOOL, w.HANDLE)
LocalFree = _function("kernel32", "LocalFree", w.LPVOID, w.LPVOID, checked=False)
GetNamedPipeServerProcessId = _function("kernel32", "GetNamedPipeServerProcessId", w.BOOL, w.HANDLE, w.PULONG)
ProcessIdToSessionId = _function("kernel32", "ProcessIdToSessionId", w.BOOL, w.DWORD, w.PDWORD)
SetConsoleCtrlHandler = _function("kernel32", "SetConsoleCtrlHandler", w.BOOL, ConsoleHandler, w.BOOL)
SetProcessShutdownParameters = _function("kernel32", "SetProcessShutdownParameters", w.BOOL, w.DWORD, w.DWORD)
SetThreadExecutionState = _function("kernel32", "SetThreadExecutionState", w.DWORD, w.DWORD)
ParseSecurityDescriptor = _function(
    "advapi32",
    "ConvertStringSecurityDescriptorToSecurityDescriptorW",
    w.BOOL,
    *(w.LPCWSTR, w.DWORD, w.LPVOID, w.LPVOID),
)
RegisterClass = _function("user32", "RegisterClassW", w.ATOM, w.LPVOID)
CreateWindow = _function(
    "user32",
    "CreateWindowExW",
    w.HWND,
    *(w.DWORD, w.LPCWSTR, w.LPCWSTR, w.DWORD),
    *[ctypes.c_int] * 4,
    *(w.HWND, w.HMENU, w.HINSTANCE, w.LPVOID),
)
DefWindowProc = _function(
    "user32", "DefWindowProcW", LRESULT, w.HWND, w.UINT, w.WPARAM, w.LPARAM, checked=False
)
GetMessage = _function("user32", "GetMessageW", w.BOOL, w.LPMSG, w.HWND, w.UINT, w.UINT, checked=False)
DispatchMessage = _function("user32", "DispatchMessageW", LRESULT, w.LPMSG, checked=False)
