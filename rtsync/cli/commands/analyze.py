"""`rtsync analyze`."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsync.cli import options
from rtsync.errors import InputError

if TYPE_CHECKING:
    from rtsync.analysis.cohort import Outcome
    from rtsync.analysis.subject import Analysis, Job
    from rtsync.config import Channels, Config


def analyze(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/STEM/.")],
    files: Annotated[
        list[str] | None, typer.Argument(metavar="FILE...", help="Recordings, each a subject.")
    ] = None,
    join: Annotated[
        bool, typer.Option("--join", help="The files are one subject, such as ECG and breathing.")
    ] = False,
    subject: Annotated[
        str | None, typer.Option(metavar="NAME", help="Name of the one subject and its folder.")
    ] = None,
    ecg: options.Ecg = None,
    resp: options.Resp = None,
    pulse: options.Pulse = None,
    beats: options.Beats = None,
    rate: options.Rate = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Read only the first S seconds.")
    ] = None,
    spans: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Labelled spans; {stem} stands for each file's name."),
    ] = None,
    surrogates: Annotated[
        int | None, typer.Option(metavar="N", help="How many, 0 for none.  [default: 199]")
    ] = None,
    surrogate: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="rotation (the default), shuffle, fourier or subjects."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed of the surrogates.")] = None,
    report: Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")] = True,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Cores to use.  [default: all]")
    ] = None,
    config: options.Config = None,
) -> None:
    """Analyse recordings at full speed, and write tables, a summary and a report."""
    from rtsync.analysis.folders import choose_folder
    from rtsync.analysis.subject import (
        Job,
        channel_choices,
        cores,
        require_cohort,
        run_job,
        with_chance,
    )
    from rtsync.config import Config
    from rtsync.engine.monitor import warm_up

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    loaded = Config.load(config) if config else Config()
    loaded = with_chance(loaded, surrogates, surrogate, seed).overridden(duration=duration)
    channels = channel_choices(ecg, resp, pulse, beats, rate)
    subjects = _subjects(files or [], join, subject, loaded)
    require_cohort(loaded, len(subjects))
    planned: list[Job] = []
    folders: list[Path] = []
    for name, sources, own in subjects:
        folders.append(choose_folder(out, name, sources, folders))
        planned.append(
            Job(
                sources=sources,
                name=name,
                choice=loaded.choice(channels, own),
                settings=loaded.settings,
                folder=folders[-1],
                report=report,
                spans=spans,
                duration=loaded.duration,
                threads=jobs or cores(),
            )
        )
    if len(planned) == 1:
        _show(run_job(planned[0], _say))
        return
    warm_up(_say)
    raise typer.Exit(_run_many(planned, out, jobs))


def _subjects(
    files: list[str], join: bool, name: str | None, config: "Config"
) -> list[tuple[str, tuple[str, ...], "Channels"]]:
    """Each subject's name, sources and own choice of channels."""
    from rtsync.analysis.folders import stem
    from rtsync.config import Channels

    if not files:
        if not config.subject:
            raise InputError("Name a recording, or a --config file with [[subject]] tables.")
        return [(table.name, table.sources, table) for table in config.subject]
    groups = [tuple(files)] if join else [(file,) for file in dict.fromkeys(files)]
    if name and len(groups) > 1:
        raise InputError(
            f"--subject names one subject, but each of the {len(groups)} files is its own. "
            "Add --join if they belong together."
        )
    return [(name or stem(group[0]), group, Channels()) for group in groups]


def _run_many(jobs: list["Job"], out: Path, workers: int | None) -> int:
    """Return the exit status."""
    from rtsync.analysis.cohort import Failure, check_table, run_cohort, write_table
    from rtsync.analysis.folders import check_out
    from rtsync.analysis.wording import brief

    check_out(out)
    check_table(out)
    _say(f"Analysing {len(jobs)} subjects.")
    outcomes: dict[int, Outcome] = {}
    for place, outcome in run_cohort(jobs, workers):
        outcomes[place] = outcome
        lead = f"[{len(outcomes)}/{len(jobs)}] {' + '.join(jobs[place].sources)}"
        if isinstance(outcome, Failure):
            _say(f"{lead} failed: {outcome.message}")
        else:
            _say(f"{lead} -> {outcome.folder}: {brief(outcome.summary)}")
            for notice in outcome.summary["notices"]:
                _say(f"{lead}: {notice}")
    print(write_table(out, jobs, outcomes))
    failed = {place: one for place, one in sorted(outcomes.items()) if isinstance(one, Failure)}
    if not failed:
        return 0
    names = ", ".join(" + ".join(jobs[place].sources) for place in failed)
    hint = (
        " If the files hold one subject's signals, add --join." if len(failed) == len(jobs) else ""
    )
    _say(f"rtsync: {len(failed)} of {len(jobs)} subjects failed: {names}.{hint}")
    return 2 if all(failure.bad_input for failure in failed.values()) else 1


def _show(analysis: "Analysis") -> None:
    from rtsync.analysis.wording import findings, percent, signal_faults

    for notice in analysis.summary["notices"]:
        _say(notice)
    for role, (share, state) in signal_faults(analysis.summary).items():
        _say(f"The {role} signal was unusable for {percent(share)} of the time (mostly: {state}).")
    for finding in findings(analysis.summary):
        print(f"{finding.method}: {finding.observed} {finding.judgement}")
    print(analysis.report or analysis.folder)


def _say(text: str) -> None:
    from rtsync.text import printable

    print("\n".join(map(printable, text.splitlines())), file=sys.stderr, flush=True)
