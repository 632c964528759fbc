"""`rtsync analyze`."""

import atexit
import gc
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsync.cli import options
from rtsync.errors import InputError

if TYPE_CHECKING:
    from rtsync.analysis.cohort.members import Found
    from rtsync.analysis.cohort.records import Record
    from rtsync.analysis.outcome import Analysis
    from rtsync.config import Config


def analyze(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go to DIR/STEM/.")],
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="Recordings, each a subject, or folders of them."),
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
    preset: options.Preset = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Read only the first S seconds.")
    ] = None,
    spans: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Labelled spans; {stem} stands for each file's name."),
    ] = None,
    groups: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Columns subject and group; perhaps person, condition."),
    ] = None,
    surrogates: Annotated[
        int | None, typer.Option(metavar="N", help="How many, 0 for none.  [default: 199]")
    ] = None,
    surrogate: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="rotation (the default), shuffle, fourier or subjects."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed of the surrogates.")] = None,
    report: Annotated[
        bool, typer.Option("--report/--no-report", help="Write report.html and cohort.html.")
    ] = True,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Cores to use.  [default: all]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the subjects on a Dask cluster.")
    ] = None,
    redo: Annotated[
        bool, typer.Option("--redo", help="Also run the subjects of a cohort that are unchanged.")
    ] = False,
    config: options.Config = None,
) -> None:
    """Analyse recordings at full speed, and write tables, a summary and a report."""
    # The libraries make some 300,000 lasting objects. Searching them for garbage, while they load
    # and again at exit, would take half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from rtsync.analysis import subject as single
    from rtsync.analysis.cohort.groups import assign_groups, bids_groups, some
    from rtsync.analysis.cohort.members import is_collection
    from rtsync.analysis.cores import cores
    from rtsync.analysis.folders import choose_folder
    from rtsync.analysis.job import Job
    from rtsync.config import Config

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    files = files or []
    loaded = Config.load(config) if config else Config()
    preset_given = single.names_preset(loaded, preset)
    loaded = single.with_chance(loaded, surrogates, surrogate, seed)
    loaded = loaded.overridden(duration=duration, preset=preset)
    channels = single.channel_choices(ecg, resp, pulse, beats, rate)
    groups = groups or bids_groups(files)
    found = _find(files, join, subject, loaded, [*filter(None, (out, groups, spans, config))])
    members, notices = assign_groups(found.members, groups) if groups else (found.members, [])
    single.require_cohort(loaded, len(members))
    for reason, paths in found.skipped.items():
        _say(f"Skipped {len(paths)} ({reason}): {some([Path(path).name for path in paths])}.")
    _say("\n".join(notices))
    planned, taken, settings = [], set[str](), loaded.settings
    for member in members:
        folder = choose_folder(out, member.name, member.sources, taken)
        taken.add(folder.name.casefold())
        planned.append(
            Job(
                sources=member.sources,
                name=member.name,
                choice=loaded.choice(channels, member.channels),
                settings=settings,
                preset_given=preset_given,
                folder=folder,
                report=report,
                spans=spans or member.spans,
                duration=loaded.duration,
                threads=jobs or cores(),
            )
        )
    if len(planned) == 1 and not (scheduler or any(map(is_collection, files))):
        _show(single.run_job(planned[0], _say))
        return
    from rtsync.analysis.cohort.study import Study

    study = Study(members, planned, out)
    study.run(_say, workers=jobs, scheduler=scheduler, redo=redo)
    finding, written = study.write(notices, found.skipped)
    _say(finding)
    print(*written[1:], written[0], sep="\n")
    raise typer.Exit(_exit_status(study.records))


def _find(
    files: list[str], join: bool, name: str | None, config: "Config", others: list[Path]
) -> "Found":
    from dataclasses import replace

    from rtsync.analysis.cohort.members import Found, Member, find_members, is_collection
    from rtsync.analysis.folders import stem

    if not files:
        if not config.subject:
            raise InputError("Name a recording, or a --config file with [[subject]] tables.")
        return Found([Member(table.name, table.sources, table) for table in config.subject])
    if join and not any(map(is_collection, files)):
        return Found([Member(name or stem(files[0]), tuple(files))])
    found = find_members(files, join, others)
    if name and len(found.members) > 1:
        raise InputError(
            f"--subject names one subject, but each of the {len(found.members)} files is its own. "
            "Add --join if they belong together."
        )
    found.members = [replace(member, name=name or member.name) for member in found.members]
    return found


def _exit_status(records: "list[Record]") -> int:
    from rtsync.analysis.cohort.groups import some

    failed = [(" + ".join(r.member.sources), r.failure) for r in records if r.failure]
    if not failed:
        return 0
    alone = any(record.whole and record.whole["breath_rate"] is None for record in records)
    unjoined = len(records) > 1 and (alone or len(failed) == len(records))
    hint = " If several files hold one subject's signals, add --join." if unjoined else ""
    names = some([name for name, _ in failed], 20)
    _say(f"rtsync: {len(failed)} of {len(records)} subjects failed: {names}.{hint}")
    return 2 if all(failure.bad_input for _, failure in failed) else 1


def _show(analysis: "Analysis") -> None:
    from rtsync.analysis.readout import readout
    from rtsync.analysis.wording import findings, percent, signal_faults

    summary = analysis.summary
    _say("\n".join(notice for notice in summary["notices"] if notice not in summary["warnings"]))
    for role, (share, state) in signal_faults(summary).items():
        _say(f"The {role} signal was unusable for {percent(share)} of the time (mostly: {state}).")
    for finding in findings(summary):
        print(f"{finding.method}: {finding.observed} {finding.judgement}", flush=True)
    for name, text in readout(summary):
        print(f"{name}: {text}", flush=True)
    _say("\n".join(f"WARNING: {warning}" for warning in summary["warnings"]))
    print(analysis.report or analysis.folder)


def _say(text: str) -> None:
    from rtsync.text import printable

    for line in text.splitlines():
        print(printable(line), file=sys.stderr, flush=True)
