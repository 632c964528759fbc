"""The operating system's requests to stop."""

import _thread
import ctypes
import signal
import sys
import time

# SIGHUP is a closed terminal, and SIGBREAK is how Windows programs stop one another.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CONSOLE_ENDS = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT
_CONSOLE_GRACE = 20.0  # seconds; Windows itself allows 5 for a closed console
_handlers: list[object] = []  # Windows holds only their addresses


def stop_signal_numbers() -> list[int]:
    """Those to handle. Apart from Ctrl-C, one that is ignored, as under nohup, stays so."""
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    return [
        number
        for number in numbers
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]


def stop_when_console_closes() -> None:
    """Treat the closing of Windows' console, or a log-off, as Ctrl-C."""
    if sys.platform == "win32":
        _handlers.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_handlers[-1], True)


def on_console_event(event: int) -> bool:
    """Windows ends the process as soon as this returns, so it waits for the process to end."""
    if event not in _CONSOLE_ENDS:
        return False
    _thread.interrupt_main()
    time.sleep(_CONSOLE_GRACE)
    return True
