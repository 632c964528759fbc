"""What every screen says about a subject, so that they all agree."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from rtsync.display.state import State
from rtsync.outputs.contract import Notice
from rtsync.text import printable

DISCLAIMER = "Research tool, not a medical device"
SIGNIFICANT = 0.05
METHOD_NAMES = {"synchrogram": "Synchrogram", "lambda": "Lambda", "slow_wave": "Slow wave"}
SIGNAL_NAMES = {"ecg": "ECG", "resp": "Breathing", "pulse": "Pulse"}
_ADVICE = {
    "flat": "Check the electrodes or the sensor",
    "noisy": "Check the contact; keep still",
    "clipped": "Lower the gain; check the contact",
    "missing": "No samples: check the device",
    "no_beats": "No beats found: check the leads",
    "no_breaths": "Breath held, or the sensor is loose",
}
_UNDECIDABLE = ("too steady", "cannot reach")  # in the notes of tests whose p means nothing
_OLD_TEST = 120  # seconds, after which a chance test is shown with its time

Tone = Literal["locked", "candidate", "plain", "waiting", "fault", "absent"]


@dataclass(frozen=True)
class Statement:
    tone: Tone
    title: str
    detail: str = ""
    note: str = ""
    caption: str = ""  # what the statement is about


def clock(seconds: float) -> str:
    minutes, second = divmod(int(max(0, seconds)), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def quality_word(state: str) -> str:
    return "checking" if state == "unknown" else printable(state).replace("_", " ")


def describe_quality(state: State) -> str:
    return ", ".join(signal_is(signal, each) for signal, each in state.quality.items())


def brief_quality(state: State) -> str:
    if bad := state.bad_signals:
        return ", ".join(signal_is(signal, each) for signal, each in bad.items())
    return "Signals good" if set(state.quality.values()) == {"good"} else "Signals unknown"


def rates(state: State) -> tuple[str, str, str]:
    """Heart rate, breathing rate and their ratio."""
    value = state.status.get
    return number(value("heart_rate")), number(value("breath_rate"), 1), number(value("ratio"), 2)


def describe_rates(state: State) -> str:
    return "heart {}/min, breathing {}/min, ratio {}".format(*rates(state))


def notice_line(notice: Notice) -> str:
    return "ALARM: " * notice.alarm + printable(notice.text)


def headline(state: State) -> Statement:
    """Whether the subject is locked, at what ratio and for how long; or why nobody can say."""
    if state.absence:
        return Statement("absent", *state.absence)
    if state.finished:
        return _summary(state)
    needed = ("ecg", "pulse" if state.lead == "slow_wave" else "resp")
    for signal, fault in state.bad_signals.items():
        if signal in needed:
            advice = _ADVICE.get(fault, "Check the sensor")
            return Statement("fault", signal_is(signal, fault), advice, "Locking cannot be judged")
    return _episode(state) or _no_episode(state)


def signal_is(signal: str, state: str) -> str:
    if state.startswith("no_"):
        return quality_word(state).capitalize()
    return f"{SIGNAL_NAMES.get(signal, 'Signal')} {quality_word(state)}"


def _episode(state: State) -> Statement | None:
    episodes = [each for each in state.open.values() if each.method == state.lead]
    if not episodes:
        return None
    episode = min(episodes, key=lambda each: (each.stage != "confirmed", each.start))
    what = "slow waves" if episode.method == "slow_wave" else episode.ratio
    length = clock(episode.length(state.time))
    if episode.stage == "confirmed":
        return Statement("locked", f"Locked {what}", f"for {length}", _index(state))
    return Statement("candidate", f"Maybe {what}", f"for {length}, not confirmed", _index(state))


def _no_episode(state: State) -> Statement:
    reading = state.reading(state.lead)
    if not reading and state.unjudged > state.warm_up:
        why = "Beats or breaths keep breaking off, or their ratio is out of range"
        return Statement("waiting", "No verdict", "No ratio can be tested", why)
    if not reading:
        return Statement("waiting", "Warming up", "Gathering good signal", "No verdict yet")
    note = "No episode so far"
    if tally := state.tallies.get(state.lead):
        last = tally.last
        ago = clock(state.time - (last.end or last.start))
        note = f"Last episode: {last.ratio} for {clock(last.length(state.time))}, {ago} ago"
    nearest = f"nearest {reading['n']}:{reading['m']}, index {reading['index']:.2f}"
    return Statement("plain", "Not locked", nearest, note)


def _index(state: State) -> str:
    index = state.reading(state.lead).get("index")
    return "" if index is None else f"{METHOD_NAMES[state.lead]} index {index:.2f}"


def _summary(state: State) -> Statement:
    ended = f"Finished after {clock(state.time)}"
    tally = state.tallies.get(state.lead)
    if tally is None and not state.judged:
        return Statement("waiting", "No verdict", ended, "Too little good signal")
    if tally is None:
        return Statement("plain", "No episode", ended)
    longest = tally.longest
    which = "the only episode" if tally.count == 1 else f"the longest of {tally.count} episodes"
    length = clock(longest.length(state.time))
    return Statement("plain", f"Was locked {longest.ratio}", f"for {length}", f"{ended}; {which}")


def chance(state: State, method: str) -> Statement:
    """Whether the method's recent time in episodes is more than coincidence would give."""
    test = state.chance.get(method)
    if test is None:
        return Statement("waiting", "Chance not tested", "no result yet", "", "Locking")
    percent, p, note = test["percent"], test["p"], printable(test["note"] or "")
    window, opened = clock(round(test["window"])), state.open.values()
    caption = f"Locking in the last {window}"
    if state.time - test["t"] > _OLD_TEST:
        caption = f"Locking in the {window} up to {clock(test['t'])}"
    if percent is None:
        return Statement("waiting", "Chance not tested", "Too little usable signal", note, caption)
    detail = f"{percent:.0f} % locked"
    if p is not None:
        detail += f", chance {number(test['chance'])} %, p = {p:.2g}"
    if percent == 0 and any(e.method == method and e.stage == "confirmed" for e in opened):
        return Statement("waiting", "Chance not tested", "This episode is new", "", "Locking")
    if percent == 0:
        return Statement("plain", "Nothing to test", detail, note, caption)
    if state.paced_until > test["t"] - test["window"]:
        note = "The pacer followed the heart, which produces locking by itself."
        return Statement("plain", "Paced by the heart", detail, note, caption)
    if p is None or any(phrase in note for phrase in _UNDECIDABLE):
        return Statement("plain", "Cannot tell", detail, note, caption)
    if p <= SIGNIFICANT:
        return Statement("locked", "More than chance", detail, note, caption)
    return Statement("plain", "Could be chance", detail, note, caption)


def brief_chance(state: State, method: str | None = None) -> str:
    method = method or state.lead
    verdict = chance(state, method)
    if verdict.tone == "waiting":
        return verdict.title
    test = state.chance[method]
    figures = f"{test['percent']:.0f} %"
    if test["p"] is not None:
        figures += f" vs {number(test['chance'])} %, p {test['p']:.2g}"
    return f"{verdict.title}: {figures}"


def census(states: Iterable[State]) -> str:
    """One line about many subjects."""
    counts: Counter[str] = Counter()
    total = 0
    for state in states:
        total += 1
        if state.absence:
            counts[state.absence[0].lower()] += 1
        elif state.finished:
            counts["finished"] += 1
        else:
            counts["locked"] += headline(state).tone == "locked"
            counts["with a bad signal"] += bool(state.bad_signals)
    parts = [f"{count} {what}" for what, count in counts.items() if count]
    return ", ".join([f"{total} subject{'s' * (total != 1)}", *parts])
