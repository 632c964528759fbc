"""The operating system's requests to stop."""

import signal

# SIGHUP is a closed terminal, and SIGBREAK is how Windows programs stop one another.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def stop_signal_numbers() -> list[int]:
    """Those to handle. Apart from Ctrl-C, one that is ignored, as under nohup, stays so."""
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    return [
        number
        for number in numbers
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]
