"""The report that a finished run offers."""

from pathlib import Path
from typing import Any

from rtsync.errors import InputError
from rtsync.live.shared import Shared
from rtsync.live.subject import SubjectRun


def make_report(run: SubjectRun, shared: Shared) -> Path:
    """Of the recording if there is one, and else of what was replayed."""
    from rtsync.analysis.subject import analyze

    subject, choice = run.subject, run.plan.choice
    if subject is None or (subject.feed.live and subject.recording is None):
        raise InputError("There is no report, since nothing was recorded.")
    options: dict[str, Any] = {"settings": subject.settings}
    if folder := subject.recording:
        result = analyze(folder / "signals.xdf", folder, **options)
    else:
        options |= {str(role): label for role, label in choice.labels.items()}
        rates = {**choice.rates, **({"*": choice.rate} if choice.rate else {})}
        result = analyze(
            run.plan.sources,
            shared.recordings.reports,
            subject=subject.name,
            rate=rates or None,
            duration=shared.duration,
            markers=run.marks.of_the_signals(),
            **options,
        )
    assert result.report is not None
    return result.report
