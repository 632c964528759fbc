"""Loads pylsl, and names what rtsync's own LSL streams have in common."""

import os
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from rtsync.errors import InputError

# Beginnings of source ids. A monitor never takes an output for a signal or a marker.
OUTPUT_ID = "rtsync-output:"
PLAYER_ID = "rtsync-play:"

_SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


def load_pylsl() -> Any:
    """Import pylsl. Unless the lab has settings of its own, keep liblsl's log off the display."""
    first = "pylsl" not in sys.modules
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError, AttributeError):  # the last from an old liblsl
        raise InputError(
            "LSL cannot be used, since pylsl finds no liblsl library that works on this computer. "
            "Try `pip install --force-reinstall pylsl`. Failing that, install liblsl, as with "
            "`conda install -c conda-forge liblsl`, and set PYLSL_LIB to its file. On Windows it "
            "also needs Microsoft's Visual C++ Redistributable."
        ) from None

    if first and not _has_settings():
        pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def local_clock() -> float:
    """The local LSL clock, which all live signals are put on."""
    return _clock()()


@cache
def _clock() -> Callable[[], float]:
    try:
        clock: Callable[[], float] = load_pylsl().local_clock
    except InputError:  # Bluetooth works without it
        return time.perf_counter
    return clock


def _has_settings() -> bool:
    paths = (Path(os.path.expanduser(name)) for name in _SETTINGS_FILES)  # noqa: PTH111
    return "LSLAPICFG" in os.environ or any(os.access(path, os.F_OK) for path in paths)
