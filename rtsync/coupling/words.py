"""Coupling in plain words, for the screen and the report."""

from collections.abc import Mapping
from typing import Any, Literal

Fields = Mapping[str, Any]
Outcome = Literal["coupled", "not shown", "cannot tell"]

TITLES = {"breath_to_heart": "Breath to heart", "heart_to_breath": "Heart to breath"}
COLOUR = "#b07cd8"
TOO_LITTLE = "There are too few usable breaths to test: p needs 16."
STEADY_PACE = (
    "Breathing keeps a steady pace, as with a pacer or a ventilator. Any rhythm at that pace "
    "would pass the test, so p is no proof; the strength still stands."
)
LOCKED = (
    "The rhythms keep in step for much of this time, and then no test can tell which follows "
    "the other."
)
_DOUBTS = {
    STEADY_PACE: "at a set pace no test can prove a link",
    LOCKED: "while they keep in step no test can tell which leads",
}
_LEVEL = 0.05
_FAINT = 0.002  # seconds; breathing moves the R peak itself by about so much


def outcome(direction: Fields) -> Outcome:
    if direction["note"] or direction["p"] is None:
        return "cannot tell"
    return "coupled" if direction["p"] <= _LEVEL else "not shown"


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.{0 if seconds >= 0.00995 else 1}f} ms"


def is_faint(direction: Fields) -> bool:
    """Whether a swing of R-R is so small that the timing of the beats could account for it."""
    return direction["strength"] is not None and direction["strength"] < _FAINT


def in_words(fields: Fields) -> str:
    """A sentence, from a `coupling` event or a summary's `coupling`."""
    heart, breath = fields["breath_to_heart"], fields["heart_to_breath"]
    if heart["p"] is None:
        return "There is too little signal to tell whether the heart follows the breath."
    triggers = outcome(breath) == "coupled"
    if heart["p"] > _LEVEL and triggers:
        return "Breaths tend to start in time with a heartbeat."
    if heart["p"] > _LEVEL:
        return "No effect of the breath on the heart shows."
    size = milliseconds(heart["strength"])
    if heart["note"]:
        doubt = _DOUBTS[heart["note"]]
        return f"The time between beats swings by {size} with the breath, but {doubt}."
    follows = "barely follows" if is_faint(heart) else "follows"
    ending = ", and breaths tend to start in time with a beat." if triggers else "."
    return f"The heart {follows} the breath: the time between beats swings by {size}{ending}"
