"""The words and numbers that all screens share, so that they agree."""

from typing import TYPE_CHECKING, Literal

from rtsync.coupling import words as coupling
from rtsync.outputs.contract import Message, Notice
from rtsync.text import printable

if TYPE_CHECKING:
    from rtsync.display.state import Episode, State

DISCLAIMER = "Research tool, not a medical device"
SIGNAL_NAMES = {"ecg": "ECG", "resp": "Breathing", "pulse": "Pulse"}
VERDICTS = {
    "beyond_chance": "beyond chance",
    "could_be_chance": "could be chance",
    "cannot_tell": "cannot tell",
    None: "not tested",
}
_ADVICE = {
    "flat": "Check the electrodes or the sensor",
    "noisy": "Check the contact; keep still",
    "clipped": "Lower the gain; check the contact",
    "missing": "No samples: check the device",
    "no_beats": "No beats found: check the leads",
    "no_breaths": "Breath held, or the sensor is loose",
    "too_fast": "Faster than this preset follows: try another",
    "too_slow": "Too slow to follow: check the preset and sensor",
}

Tone = Literal["locked", "episode", "candidate", "plain", "waiting", "fault", "absent"]


def clock(seconds: float) -> str:
    minutes, second = divmod(int(max(0, seconds)), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def period(event: Message, now: float) -> str:
    """The time that an event with a `window` is about."""
    window = clock(round(event["window"]))
    recent = now - event["t"] <= event["window"] / 5
    return f"the last {window}" if recent else f"the {window} up to {clock(event['t'])}"


def number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def milliseconds(seconds: float | None) -> str:
    return "–" if seconds is None else coupling.milliseconds(seconds)


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def index_text(index: float | None) -> str:
    """An index falls below its scale, without limit, where nothing is near locking."""
    return "low" if index is not None and index < 0 else number(index, 2)


def standing(episode: "Episode") -> str:
    return "not confirmed" if episode.stage == "candidate" else VERDICTS[episode.verdict]


def quality_word(state: str) -> str:
    return "checking" if state == "unknown" else printable(state).replace("_", " ")


def signal_is(signal: str, state: str) -> str:
    if state.startswith("no_"):
        return quality_word(state).capitalize()
    name = "Beats" if signal == "ecg" and state.startswith("too_") else SIGNAL_NAMES.get(signal)
    return f"{name or 'Signal'} {quality_word(state)}"


def advice(state: str) -> str:
    return _ADVICE.get(state, "Check the sensor")


def describe_quality(state: "State") -> str:
    return ", ".join(signal_is(signal, each) for signal, each in state.quality.items())


def brief_quality(state: "State") -> str:
    if bad := state.bad_signals:
        return ", ".join(signal_is(signal, each) for signal, each in bad.items())
    return "Signals good" if set(state.quality.values()) == {"good"} else "Signals unknown"


def beat_name(state: "State") -> str:
    return "pulse beat" if state.beats_from == "pulse" else "beat"


def heart_name(state: "State") -> str:
    return "Pulse" if state.beats_from == "pulse" else "Heart"


def rates(state: "State") -> tuple[str, str]:
    """Of the heart and of breathing."""
    breath = state.status.get("breath_rate")
    return number(state.status.get("heart_rate")), number(breath, int((breath or 0) < 99.95))


def variability(state: "State") -> dict[str, str]:
    """RSA and RMSSD, as far as the signals allow them and the monitor sends them."""
    keys = ("rsa", "rmssd") if state.has_breathing else ("rmssd",)
    return {key.upper(): milliseconds(state.status[key]) for key in keys if key in state.status}


def describe_rates(state: "State") -> str:
    heart, breathing = rates(state)
    parts = [f"{'pulse beats' if state.beats_from == 'pulse' else 'heart'} {heart}/min"]
    parts += [f"breathing {breathing}/min"] * state.has_breathing
    return ", ".join([*parts, *map(" ".join, variability(state).items())])


def notice_line(notice: Notice) -> str:
    return "ALARM: " * notice.alarm + printable(notice.text)
