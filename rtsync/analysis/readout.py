"""The standard measures and the coupling as short lines, for the terminal and a notebook."""

from collections.abc import Iterator

from rtsync.analysis.results import Summary
from rtsync.coupling.words import in_words, milliseconds


def readout(summary: Summary) -> Iterator[tuple[str, str]]:
    """Each line's subject and text."""
    if summary["heart_rate"]:
        beats = "pulse beats" if summary["beats_from"] == "pulse" else "beats"
        swings = [
            f"{name.upper()} {milliseconds(summary[name])}"
            for name in ("rsa", "rmssd", "sdnn")
            if summary[name] is not None
        ]
        yield "heart", ", ".join([f"{summary['heart_rate']:.1f} {beats} a minute", *swings]) + "."
    if summary["breath_rate"]:
        yield "breathing", f"{summary['breath_rate']:.1f} breaths a minute."
    if "coupling" in summary:
        yield "coupling", in_words(summary["coupling"])
