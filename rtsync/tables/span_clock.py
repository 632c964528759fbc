"""Whether times written as `h:mm:ss` count from the first sample, or are times of day."""

import re
from collections.abc import Sequence
from itertools import pairwise

from rtsync.errors import InputError
from rtsync.sources.contract import FeedInfo

DAY = 86_400.0
_NEAR = 120.0  # seconds within which scoring counts as starting with the recording
_OF_DAY = re.compile(r"\b(clock|of day|uhrzeit|wall|absolute|local)\b")
_ELAPSED = re.compile(r"\b(elapsed|rel\w*|since|from start|offset)\b")


def since(time_of_day: float, recording: FeedInfo) -> float:
    """Seconds from the first sample, on whichever day is nearest to the recording."""
    lead = max(DAY - (recording.duration or 0), 0) / 2
    return (time_of_day - (recording.time_of_day or 0) + lead) % DAY - lead


def are_times_of_day(
    starts: Sequence[float],
    heading: str,
    name: str,
    recording: FeedInfo | None,
    *,
    has_dates: bool,
    are_stages: bool,
) -> bool:
    """`starts` are in the order of the rows. Refuses where it cannot be told."""
    if _ELAPSED.search(heading) and not has_dates:
        return False
    wraps = any(a - b > DAY / 2 for a, b in pairwise(starts))
    is_sure = has_dates or wraps or bool(_OF_DAY.search(heading))
    first, last = min(starts), max(starts)
    if not is_sure and (recording is None or first == 0):
        return False
    duration = (recording and recording.duration) or DAY
    if recording is None or recording.time_of_day is None:
        # Stages that start late and run on as far past the end are on another clock.
        is_late = are_stages and first > _NEAR and last > duration + _NEAR
        if is_sure or first >= duration or is_late:
            raise InputError(
                f"The times in {name} look like times of day, and the recording does not say when "
                "it began. Give seconds from its first sample, or call the column `elapsed`."
            )
        return False
    of_day = [since(start, recording) for start in starts]
    if is_sure or of_day == list(starts):
        return True
    elapsed, timed = (sum(-_NEAR < t < duration for t in times) for times in (starts, of_day))
    if elapsed != timed or not timed:
        return timed > elapsed
    if (abs(min(of_day)) < _NEAR) != (first < _NEAR):
        return first >= _NEAR
    raise InputError(
        f"The times in {name} fit the recording both as times of day and as elapsed times. "
        "Call the column `clock time` or `elapsed`."
    )
