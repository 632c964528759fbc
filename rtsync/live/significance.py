"""The live test against chance. The acquisition thread only copies the recent past."""

from collections.abc import Callable
from typing import Any

from rtsync.engine.monitor import Monitor
from rtsync.engine.series import recent_series
from rtsync.settings import Settings

Findings = list[dict[str, Any]]  # the fields of `significance` events


def prepare_test(monitor: Monitor, settings: Settings) -> Callable[[], Findings]:
    """Return the test of the present window, to be run on any thread."""
    longest = settings.chance.window / settings.time_scale
    window, series = min(longest, monitor.time), recent_series(monitor, longest)

    def test() -> Findings:
        from rtsync.chance.significance import assess

        verdicts = assess(series, settings, settings.chance.live_count)
        # The leading method comes last, so that its test is the one that a broker retains.
        return [
            {
                "method": method,
                "percent": verdict.percent,
                "chance": verdict.chance,
                "p": verdict.p,
                "note": verdict.note,
                "window": window,
            }
            for method, verdict in reversed(verdicts.items())
        ]

    return test
