"""A real-time monitor of synchronization between heartbeat and breathing.

A research tool, not a medical device. The names in `__all__` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtsync.errors import InputError

if TYPE_CHECKING:
    from rtsync.analysis.subject import analyze
    from rtsync.engine.events import Event
    from rtsync.engine.monitor import Monitor, detect_beats
    from rtsync.settings import Settings

__version__ = "0.2.0"
__all__ = ["Event", "InputError", "Monitor", "Settings", "analyze", "detect_beats"]

# Loaded on first use, so that `rtsync --help` does not wait for numba.
_HOMES = {
    "Event": "rtsync.engine.events",
    "Monitor": "rtsync.engine.monitor",
    "Settings": "rtsync.settings",
    "analyze": "rtsync.analysis.subject",
    "detect_beats": "rtsync.engine.monitor",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtsync' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
