"""What `rtsync ward` does."""

import math
import signal
import sys
import time
from pathlib import Path

from rtsync.config import Config
from rtsync.display.probe import why_no_window
from rtsync.display.screenshot import check_screenshot
from rtsync.display.ward.listener import listening
from rtsync.errors import InputError
from rtsync.outputs.mqtt.address import Address, parse_address

_EMBEDDED = "mqtt://127.0.0.1:1883"


def run_ward(config: Config, duration: float | None, screenshot: Path | None) -> None:
    """Of the settings file, only the broker and `window` apply: the rest is a monitor's."""
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration is {duration:g}. Give a number of seconds above 0.")
    check_screenshot(screenshot, window=config.window)
    address = _address(config)
    window = config.window and _can_open_window(screenshot)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listening(address) as roster:
        deadline = time.monotonic() + (duration or math.inf)

        def time_is_up() -> bool:
            return time.monotonic() >= deadline

        if window:
            from rtsync.display.ward import window as graphical

            graphical.show_ward(roster, str(address), time_is_up, screenshot)
        else:
            from rtsync.display.ward import terminal

            terminal.show_ward(roster, str(address), time_is_up, sys.stdout)


def _address(config: Config) -> Address:
    if config.mqtt == "off":
        raise InputError(
            "A ward needs a broker, so mqtt cannot be off. Give --mqtt mqtt://HOST:PORT or "
            "mqtts://HOST:PORT, or embedded for that of a monitor on this computer."
        )
    url = _EMBEDDED if config.mqtt == "embedded" else config.mqtt
    return parse_address(url, config.mqtt_ca, config.mqtt_user)


def _can_open_window(screenshot: Path | None) -> bool:
    if (why := why_no_window(opengl=False)) is None:
        return True
    if screenshot:
        raise InputError(f"--screenshot needs a window, but {why}. On a server, use xvfb-run.")
    print(f"No window: {why}. Using the terminal.", file=sys.stderr)
    return False
