"""The rows in which kernels write their events."""

from rtsync.kernels.compiling import Record, kernel, record

TYPES = ("beat", "point", "breath", "episode", "quality", "status", "verdict", "coupling")
BEAT, POINT, BREATH, EPISODE, QUALITY, STATUS, JUDGEMENT, COUPLING = range(len(TYPES))

SIGNALS = ("ecg", "resp", "pulse")
ECG, RESP, PULSE = range(len(SIGNALS))

STATES = (
    "unknown",
    "good",
    "flat",
    "noisy",
    "clipped",
    "missing",
    "no_beats",
    "no_breaths",
    "too_fast",
    "too_slow",
)
UNKNOWN, GOOD, FLAT, NOISY, CLIPPED, MISSING, NO_BEATS, NO_BREATHS, TOO_FAST, TOO_SLOW = range(
    len(STATES)
)

STAGES = ("candidate", "dismissed", "confirmed", "ended")
CANDIDATE, DISMISSED, CONFIRMED, ENDED = range(len(STAGES))

ROW = record(
    type="i1",
    signal="i1",  # or a verdict's note
    state="i1",  # of quality, or a verdict
    method="i1",
    stage="i1",
    n="i1",
    m="i1",
    flag=bool,  # a beat is ectopic; a point is the first of its stretch
    id="i8",  # of an episode; for a status or a coupling, its place among their records
    t="f8",
    known_at="f8",
    value="f8",  # rr, resp_phase, period, index or p
    rsa="f8",
    start="f8",
)
# One second of signal writes far fewer rows than the half that is always left free.
CAPACITY = 2048
JOURNAL = record(count="i8", rows=(ROW, CAPACITY), spare=(ROW, 1))

VERDICT = record(signal="i8", state="i8", since="f8")


@kernel
def add_row(journal: Record, row_type: int, t: float, known_at: float) -> Record:
    journal.count = min(journal.count + 1, CAPACITY)
    row = journal.rows[journal.count - 1]
    row.type = row_type
    row.t = t
    row.known_at = known_at
    return row


@kernel
def sort_rows(journal: Record, first: int) -> None:
    """Order the rows from `first` by `known_at`. Ties keep the order of the stages."""
    rows = journal.rows
    for i in range(first + 1, journal.count):
        if rows[i].known_at < rows[i - 1].known_at:
            journal.spare[0] = rows[i]
            place = i
            while place > first and rows[place - 1].known_at > journal.spare[0].known_at:
                rows[place] = rows[place - 1]
                place -= 1
            rows[place] = journal.spare[0]


@kernel
def to_real_time(journal: Record, first: int, time_scale: float) -> None:
    """Convert the rows from `first`, which the stages wrote in their own seconds."""
    for place in range(first, journal.count if time_scale != 1 else first):
        row = journal.rows[place]
        row.t /= time_scale
        row.known_at /= time_scale
        row.start /= time_scale
        if row.type in (BEAT, BREATH):
            row.value /= time_scale
            row.rsa /= time_scale


@kernel
def set_quality(verdict: Record, state: int, t: float, known_at: float, journal: Record) -> None:
    """Report a signal's state if it has changed. `t` is when the state began."""
    if state != verdict.state:
        verdict.state = state
        verdict.since = min(max(t, verdict.since), known_at)
        row = add_row(journal, QUALITY, verdict.since, known_at)
        row.signal = verdict.signal
        row.state = state
