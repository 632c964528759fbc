"""What is going on in a subject: a headline, and one statement beside it.

The two are about locking and coupling. Locking leads while there is a confirmed episode.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from rtsync.coupling.words import is_faint
from rtsync.display import palette
from rtsync.display.state import Episode, State
from rtsync.display.words import (
    VERDICTS,
    Tone,
    advice,
    clock,
    milliseconds,
    number,
    p_value,
    period,
    signal_is,
    variability,
)
from rtsync.methods import BY_NAME
from rtsync.text import printable

SIGNIFICANT = 0.05
_SWINGS = "Beat interval swings "
_PACED = "The pacer followed the heart, which produces locking by itself."
_BREATHING_ADDS = "A breathing sensor would add RSA, coupling and locking."
_UNDECIDABLE = ("too steady", "cannot reach")  # in the notes of tests whose p means nothing
_FADED = 0.2  # the last breaths' share of the swing over the whole window


@dataclass(frozen=True)
class Statement:
    tone: Tone
    title: str
    detail: str = ""
    note: str = ""
    caption: str = ""  # what the statement is about
    colour: str = palette.LOCKED  # of an episode's method

    @property
    def brief_detail(self) -> str:
        return self.detail.removeprefix(_SWINGS)


def tell_story(state: State) -> tuple[Statement, Statement]:
    if state.absence:
        return Statement("absent", *state.absence), Statement("waiting", "")
    if not state.finished and (fault := _fault(state)):
        return fault, Statement("waiting", "No verdict", "until the signal is good", "", "Locking")
    locking, coupling = _locking(state), _coupling(state)
    if locking is None:
        nothing = Statement("waiting", "Not measured", "", _BREATHING_ADDS, "Locking and coupling")
        off = Statement("waiting", "Switched off", "in the settings", "", "Locking")
        return (coupling or off, off) if state.has_breathing else (_heart_alone(state), nothing)
    if not state.has_breathing:
        coupling = replace(_heart_alone(state), note=_BREATHING_ADDS)
    if coupling is None:  # from an older monitor, which has only its test of the recent past
        return locking, chance(state, state.lead.name if state.lead else "")
    leads = locking.tone in ("locked", "episode") or (state.finished and coupling.tone == "waiting")
    return (locking, coupling) if leads else (coupling, locking)


def headline(state: State) -> Statement:
    return tell_story(state)[0]


def _fault(state: State) -> Statement | None:
    needed = (state.heart_signal, "resp", state.lead and state.lead.partner)
    for signal, fault in state.bad_signals.items():
        if fault == "missing" and state.is_marked_bad(state.time):
            return Statement("waiting", "Marked bad", "This stretch is left out")
        if signal in needed:
            return Statement("fault", signal_is(signal, fault), advice(fault))
    return None


def _heart_alone(state: State) -> Statement:
    rmssd = variability(state).get("RMSSD", "–")
    detail = "No breathing signal" if rmssd == "–" else f"Beat to beat it varies by {rmssd} (RMSSD)"
    return Statement("plain", "Heart alone", detail, "", "No breathing signal")


def _coupling(state: State) -> Statement | None:
    if not state.coupling:
        title = "Warming up" if state.index(state.lead) is None else "Measuring coupling"
        warming = Statement("waiting", title, "Gathering good signal", "", "Coupling")
        return warming if "rmssd" in state.status or not state.status else None
    # The sensors often come off before a run ends.
    event = (state.finished and state.tested_coupling) or state.coupling
    found = event["breath_to_heart"]
    size = found["strength"] if state.finished or found["recent"] is None else found["recent"]
    swing = f"{_SWINGS}{milliseconds(size)} a breath"
    note = printable(found["note"] or "")
    if found["p"] is None or found["strength"] is None:
        title = "No result" if state.finished else "Measuring coupling"
        return Statement("waiting", title, swing if size else "Needs more signal", note, "Coupling")
    average = f"{milliseconds(found['strength'])} over {period(event, state.time)}"
    if found["p"] > SIGNIFICANT:
        title, note = "No clear coupling", f"{average} could be chance ({p_value(found['p'])})."
    elif is_faint(found):
        title, note = "Heart barely swings", "So little could be an error in timing the beats."
    elif size < _FADED * found["strength"]:
        title, note = "The swing has faded", f"It was {average}."
    elif note:
        title = "Heart swings with breath"
    else:
        title, note = "Heart follows breath", f"{average}, beyond chance ({p_value(found['p'])})."
    return Statement("plain", title, swing, note, "Coupling")


def _locking(state: State) -> Statement | None:
    if (method := state.lead) is None:
        return None
    tally, episode = state.tallies.get(method.name), state.episode
    if state.finished and tally:
        said = _verdict(state, tally.best)
        title = f"Was {said.title.lower()}" if tally.best.believed else said.title
        which = (
            "The only episode." if tally.count == 1 else f"The longest of {tally.count} episodes."
        )
        if 0 < tally.believed < tally.count:
            which = f"{tally.believed} of {tally.count} episodes beyond chance."
        said = replace(said, title=title, note=f"{which} {said.note}")
    elif state.finished:
        said = Statement("plain", "Never locked", f"No {method.title.lower()} episode")
        if not state.judged:
            said = Statement("waiting", "No verdict", "Too little good signal")
    elif episode and episode.stage == "candidate":
        detail = f"for {clock(episode.length(state.time))}, not confirmed"
        said = Statement("candidate", f"Maybe {_named(episode)}", detail)
    elif episode:
        said = _verdict(state, episode)
    elif state.index(method) is not None:
        said = _unlocked(state, tally.last if tally else None)
    elif state.unjudged > state.warm_up:
        why = "Beats or breaths keep breaking off, or their ratio is out of range."
        said = Statement("waiting", "No verdict", "No ratio can be tested", why)
    else:
        said = Statement("waiting", "Warming up", "Gathering good signal")
    caption = "Locking" if method.has_ratio else f"{method.title} locking"
    return replace(said, caption=caption, colour=method.colour)


def _named(episode: Episode) -> str:
    method = BY_NAME[episode.method]
    return episode.ratio if method.has_ratio else f"{method.title.lower()}s"


def _verdict(state: State, episode: Episode) -> Statement:
    name, length = _named(episode), clock(episode.length(state.time))
    p = "" if episode.p is None else f" ({p_value(episode.p)})"
    breaths = "each breath" if episode.m == 1 else f"{episode.m} breaths"
    what = f"{episode.n} beats to {breaths}" if BY_NAME[episode.method].has_ratio else "In step"
    note = (
        printable(episode.note or "")
        or {
            "beyond_chance": f"{what}, more closely than independent rhythms keep{p}.",
            "could_be_chance": f"{what}, but independent rhythms at matching rates do that too.",
            "cannot_tell": f"{what}, but no test can tell this from coincidence.",
            None: f"{what}, not tested against chance.",
        }[episode.verdict]
    )
    if state.paced_until > episode.start and episode.end is None:
        note = _PACED
    if episode.believed:
        return Statement("locked", f"Locked {name}", f"for {length}, beyond chance", note)
    title = f"{name}, {VERDICTS[episode.verdict]}".capitalize()
    return Statement("episode", title, f"in step for {length}", note)


def _unlocked(state: State, last: Episode | None) -> Statement:
    if last is None:
        return Statement("plain", "Not locked", "Each rhythm keeps its own pace")
    ago, length = clock(state.time - (last.end or last.start)), clock(last.length(state.time))
    note = f"It lasted {length}: {VERDICTS[last.verdict]}."
    return Statement("plain", "Not locked", f"Last episode {ago} ago", note)


def chance(state: State, method: str) -> Statement:
    """Whether the method's recent time in episodes is more than coincidence would give."""
    test = state.chance.get(method)
    if test is None:
        return Statement("waiting", "Chance not tested", "", "", "Locking")
    percent, p, note = test["percent"], test["p"], printable(test["note"] or "")
    caption, opened = f"Locking in {period(test, state.time)}", state.open.values()
    if percent is None:
        return Statement("waiting", "Chance not tested", "too little signal", note, caption)
    if percent == 0 and any(e.method == method and e.stage == "confirmed" for e in opened):
        return Statement("waiting", "Chance not tested", "the episode is new", "", "Locking")
    if percent == 0:
        return Statement("plain", "No time in episodes", "", "", caption)
    detail = f"{percent:.0f} % of time"
    if p is not None:
        detail += f" vs {number(test['chance'])} %, {p_value(p)}"
    if state.paced_until > test["t"] - test["window"]:
        return Statement("plain", "Paced by the heart", detail, _PACED, caption)
    if p is None or any(phrase in note for phrase in _UNDECIDABLE):
        return Statement("plain", "Cannot tell", detail, note, caption)
    title = "More than chance" if p <= SIGNIFICANT else "Could be chance"
    return Statement("plain", title, detail, note, caption)


def in_brief(statement: Statement) -> str:
    """In one line, and with no headline above it to say what it is about."""
    title, detail = statement.title, statement.brief_detail
    if statement.tone == "waiting" and not title.startswith("Chance"):
        return f"{statement.caption}: {title.lower().removesuffix(' coupling')}"
    return f"{title}: {detail[0].lower()}{detail[1:]}" if detail else title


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
