"""Loads pylsl, and names what rtsync's own LSL streams have in common."""

import os
import sys
from pathlib import Path
from typing import Any

# Beginnings of source ids. A monitor never takes an output for a signal or a marker.
OUTPUT_ID = "rtsync-output:"
PLAYER_ID = "rtsync-play:"

_SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


def load_pylsl() -> Any:
    """Import pylsl. Unless the lab has settings of its own, keep liblsl's log off the display."""
    first = "pylsl" not in sys.modules
    import pylsl

    if first and not _has_settings():
        pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def _has_settings() -> bool:
    paths = (Path(os.path.expanduser(name)) for name in _SETTINGS_FILES)  # noqa: PTH111
    return "LSLAPICFG" in os.environ or any(os.access(path, os.F_OK) for path in paths)
