"""A summary in plain words, for the report and the terminal."""

from typing import Literal, NamedTuple

from rtsync.analysis.results import Summary
from rtsync.chance.significance import ALPHA, SHORTEST, too_steady

_MUCH = 20.0  # percent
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
        Finding(method, outcome(result), _observed(method, result), _judgement(result))
        for method, result in summary["methods"].items()
    ]


def outcome(result: Summary) -> Outcome:
    if result["usable"] < SHORTEST:
        return "too short"
    if result["percent"] == 0:
        return "none found"
    if too_steady(result["note"]):
        return "too steady to tell"
    if result["p"] is None or 1 / (1 + result["surrogates"]) > ALPHA:
        return "not tested"
    return "above chance" if result["p"] <= ALPHA else "within chance"


def headline(summary: Summary) -> str:
    """The first method's finding, in one sentence."""
    method, result = next(iter(summary["methods"].items()), ("", None))
    if result is None:
        return "Every method that these signals allow is switched off in the settings."
    rhythms = _rhythms(method)
    if result["percent"] is None:
        return "Nothing could be measured: the signals were never usable at the same time."
    if result["percent"] == 0 and result["usable"] < SHORTEST:
        return f"No lock was found, but {length(result['usable'])} of usable signal is very little."
    if result["percent"] == 0:
        lenient = summary["methods"].get("lambda")
        return f"{rhythms} showed no lasting lock" + {
            "above chance": ", but kept loosely in step for longer than coincidence explains.",
            "within chance": ". The looser ones that λ found could be coincidence.",
        }.get(outcome(lenient) if lenient else "", ".")
    ending = {
        "above chance": ", more than coincidence explains.",
        "within chance": ", which coincidence could explain.",
        "too steady to tell": ", but they are too steady for any test to tell this from chance.",
    }.get(outcome(result), ". This was not tested against chance.")
    if any(part["follows_heart"] for part in summary["spans"].values()):
        ending = ", but a pacer followed the heart, which produces locking by itself."
    share = percent(result["percent"])
    return f"{rhythms} were locked{_at(method, result)} for {share} of the usable time{ending}"


def signal_faults(summary: Summary) -> dict[str, tuple[float, str]]:
    """Each signal that was bad for much of the time: that percent, and its commonest state."""
    faults = {}
    for signal, seconds in summary["quality"].items():
        bad = {state: time for state, time in seconds.items() if state != "good"}
        if (share := 100 * sum(bad.values()) / summary["duration"]) > _MUCH:
            faults[signal] = share, max(bad, key=bad.__getitem__).replace("_", " ")
    return faults


def brief(summary: Summary) -> str:
    """One line of a cohort's progress."""
    return ", ".join(
        f"{method} {percent(result['percent'])} ({outcome(result)})"
        for method, result in summary["methods"].items()
    )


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


def length(seconds: float) -> str:
    minutes, rest = divmod(round(seconds if seconds < 1200 else round(seconds / 60) * 60), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{minutes} min {rest} s".removesuffix(" 0 s") if minutes else f"{rest} s"


def _rhythms(method: str) -> str:
    if method == "slow_wave":
        return "The 0.1 Hz rhythms of heart rate and pulse"
    return "Heartbeat and breathing"


def _at(method: str, result: Summary) -> str:
    if method == "slow_wave":
        return ""
    commonest = commonest_ratio(result)
    return f" at {commonest}" if len(result["by_ratio"]) == 1 else f" (mainly at {commonest})"


def _observed(method: str, result: Summary) -> str:
    if result["percent"] is None:
        return "Nothing was measured."
    if result["episodes"] == 0:
        return f"No episode in {length(result['usable'])} of usable signal."
    episodes = "1 episode" if result["episodes"] == 1 else f"{result['episodes']} episodes"
    return (
        f"{episodes}{_at(method, result)}, covering {percent(result['percent'])} "
        f"of {length(result['usable'])} of usable signal."
    )


def _judgement(result: Summary) -> str:
    if result["p"] is None:
        return str(result["note"] or "Not tested against chance.")
    numbers = f"Coincidence alone gives {percent(result['chance'])} (p = {p_value(result['p'])})"
    ending = {
        "above chance": ", so this is more than chance.",
        "within chance": ", so this could be chance.",
    }.get(outcome(result), ".")
    return f"{numbers}{ending} {result['note'] or ''}".strip()
