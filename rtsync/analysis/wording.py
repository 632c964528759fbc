"""A summary in plain words, for the report and the terminal."""

from typing import Literal, NamedTuple

from rtsync.analysis.log import MARKED_BAD
from rtsync.analysis.results import Summary
from rtsync.chance.significance import ALPHA, SHORTEST, TOO_SHORT, too_steady
from rtsync.coupling.words import in_words, milliseconds
from rtsync.methods import BY_NAME

_MUCH = 20.0  # percent
_LEAST_P_SHOWN = 0.001
_NEVER_TOGETHER = "signals were never usable at the same time"
Outcome = Literal[
    "above chance", "within chance", "too steady to tell", "none found", "too short", "not tested"
]


class Finding(NamedTuple):
    method: str
    outcome: Outcome
    observed: str
    judgement: str


def findings(summary: Summary) -> list[Finding]:
    return [
        Finding(name, outcome(result), _observed(name, result), _judgement(result))
        for name, result in summary["methods"].items()
    ]


def outcome(result: Summary) -> Outcome:
    """Of the test of the total time in episodes."""
    if result["percent"] is None or result["note"] == TOO_SHORT:
        return "too short"
    if result["percent"] == 0:
        return "none found"
    if too_steady(result["note"]):
        return "too steady to tell"
    if result["p"] is None or 1 / (1 + result["surrogates"]) > ALPHA:
        return "not tested"
    return "above chance" if result["p"] <= ALPHA else "within chance"


def verdict(name: str | None) -> str:
    """An episode's, in words."""
    return (name or "not judged").replace("_", " ")


def standing(result: Summary) -> str:
    """A method's result in a few words: its episodes' verdicts first, then its total time."""
    total = outcome(result)
    if not result["percent"]:
        return total
    if result["beyond_chance"]:
        return "beyond chance" if _is_proven(result) else "partly beyond chance"
    if total == "too steady to tell" or result["cannot_tell"] > result["episodes"] / 2:
        return "cannot tell"
    return "above chance in total" if total == "above chance" else "could be chance"


def headline(summary: Summary) -> str:
    """The verdict on the first method's episodes, or else the coupling, in one sentence."""
    if not summary["usable"]:
        signals = "heartbeat was never usable" if _is_heart_alone(summary) else _NEVER_TOGETHER
        return f"Nothing could be measured: the {signals}."
    name = next(iter(summary["methods"]), "")
    result = summary["methods"].get(name, {})
    if result.get("percent"):
        return _lock(summary, name, result)
    if "coupling" in summary and summary["coupling"]["breath_to_heart"]["p"] is not None:
        return in_words(summary["coupling"])
    if name:
        return _no_lock(summary, name, result)
    rmssd = f", with an RMSSD of {milliseconds(summary['rmssd'])}" if summary["rmssd"] else ""
    return f"The heart beat {summary['heart_rate']:.0f} times a minute{rmssd}."


def beneath_headline(summary: Summary) -> str:
    """What the headline leaves out: the coupling or the locking, and other methods' alerts."""
    if _is_heart_alone(summary):
        return (
            "There was no breathing signal. With one, this report would show how strongly the "
            "heart follows the breath, and whether the two lock."
        )
    results = list(summary["methods"].items())
    sentences = [in_words(summary["coupling"])] if "coupling" in summary else []
    sentences += [_no_lock(summary, name, own) for name, own in results[:1] if not own["percent"]]
    sentences += [
        f"{BY_NAME[name].title} found {_episodes(own['beyond_chance'])} beyond chance, "
        f"of {own['episodes']}."
        for name, own in results[1:]
        if own["beyond_chance"] and outcome(own) != "within chance"
    ]
    return " ".join(one for one in sentences if summary["usable"] and one != headline(summary))


def _is_heart_alone(summary: Summary) -> bool:
    return "resp" not in summary["channels"] and not summary["methods"]


def _lock(summary: Summary, name: str, result: Summary) -> str:
    """Only a lock that is beyond chance is called one."""
    how = f"{_at(name, result)} for {percent(result['percent'])} of the usable time"
    in_step = f"{BY_NAME[name].rhythms} kept in step{how}"
    if any(part["follows_heart"] for part in summary["spans"].values()):
        return f"{in_step}, but a pacer followed the heart, which produces locking by itself."
    beyond, count = result["beyond_chance"], result["episodes"]
    if _is_proven(result):
        return f"{BY_NAME[name].rhythms} were locked{how}, more than coincidence explains."
    if beyond:
        share = percent(result["percent_beyond_chance"])
        rest = ", though the total time could be chance" * (outcome(result) == "within chance")
        return (
            f"{in_step}. For {share} ({beyond} of {_episodes(count)}) that was beyond chance{rest}."
        )
    return in_step + {
        "cannot tell": ", but no test can tell this from chance.",
        "above chance in total": ": above chance in total, though no one episode proves a lock.",
    }.get(standing(result), ", which could be coincidence.")


def _is_proven(result: Summary) -> bool:
    """Nearly all the time in episodes is beyond chance, and the total does not say otherwise."""
    nearly_all = result["percent_beyond_chance"] > 0.9 * result["percent"]
    return bool(nearly_all) and outcome(result) != "within chance"


def _no_lock(summary: Summary, name: str, result: Summary) -> str:
    if not result["usable"]:
        return "Locking could not be judged: no stretch was long enough, at a ratio that counts."
    if result["usable"] * summary["settings"]["time_scale"] < SHORTEST:
        return f"No lock was found, but {length(result['usable'])} of usable time is very little."
    return f"{BY_NAME[name].rhythms} showed no lasting lock."


def signal_faults(summary: Summary) -> dict[str, tuple[float, str]]:
    """Each signal that was bad for much of the time: that percent, and its commonest state."""
    faults = {}
    for signal, seconds in summary["quality"].items():
        bad = {state: time for state, time in seconds.items() if state not in ("good", MARKED_BAD)}
        if (share := 100 * sum(bad.values()) / summary["duration"]) > _MUCH:
            faults[signal] = share, max(bad, key=bad.__getitem__).replace("_", " ")
    return faults


def brief(summary: Summary) -> str:
    """One line of a cohort's progress."""
    return ", ".join(
        f"{name} {percent(result['percent'])} ({standing(result)})"
        for name, result in summary["methods"].items()
    ) or headline(summary)


def commonest_ratio(result: Summary) -> str:
    return str(max(result["by_ratio"], key=result["by_ratio"].get))


def percent(value: float | None) -> str:
    if value is None:
        return "–"
    if 0 < value < 0.05:
        return "<0.1 %"
    return f"{value:.1f} %" if 0 < value < 9.95 else f"{value:.0f} %"


def p_value(value: float | None) -> str:
    if value is None:
        return "–"
    # Two digits would show 0.051 as if it met the usual level.
    return f"{value:.2f}" if value >= 0.06 else f"{value:.3g}" if value > ALPHA else f"{value:.2g}"


def p_is(value: float) -> str:
    """For a p from a formula, whose far tail no recording can vouch for."""
    return f"p < {_LEAST_P_SHOWN}" if value < _LEAST_P_SHOWN else f"p = {p_value(value)}"


def length(seconds: float) -> str:
    minutes, rest = divmod(round(seconds if seconds < 1200 else round(seconds / 60) * 60), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{minutes} min {rest} s".removesuffix(" 0 s") if minutes else f"{rest} s"


def _episodes(count: int) -> str:
    return "1 episode" if count == 1 else f"{count} episodes"


def _at(name: str, result: Summary) -> str:
    if not BY_NAME[name].has_ratio:
        return ""
    commonest = commonest_ratio(result)
    return f" at {commonest}" if len(result["by_ratio"]) == 1 else f" (mainly at {commonest})"


def _observed(name: str, result: Summary) -> str:
    if result["percent"] is None:
        return "Nothing was measured."
    count, time = result["episodes"], f"the {length(result['usable'])} in which it had an index"
    if count == 0:
        return f"No episode in {time}."
    beyond, untold = result["beyond_chance"], result["cannot_tell"]
    counts = {"beyond chance": beyond, "could be chance": count - beyond - untold}
    verdicts = [
        words if own == count else f"{own} {words}"
        for words, own in (counts | {"cannot tell": untold}).items()
        if own
    ]
    return (
        f"{_episodes(count)}{_at(name, result)}, covering {percent(result['percent'])} of {time}. "
        f"Verdict{'s' * (count > 1)}: {', '.join(verdicts)}."
    )


def _judgement(result: Summary) -> str:
    if result["p"] is None:
        return str(result["note"] or "Not tested against chance.")
    numbers = f"Coincidence alone gives {percent(result['chance'])} (p = {p_value(result['p'])})"
    ending = {
        "above chance": ", so the total is more than chance.",
        "within chance": ", so the total could be chance.",
    }.get(outcome(result), ".")
    return f"{numbers}{ending} {result['note'] or ''}".strip()
