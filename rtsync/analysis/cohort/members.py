"""The recordings of a study, from the files and folders that were named."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtsync.analysis.folders import holds_results, is_recording_folder, stem
from rtsync.config import Channels
from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name
from rtsync.sources.registry import file_reader
from rtsync.text import printable

_BIDS_NAME = re.compile(r"sub-[a-zA-Z0-9+]+(?=_|$)")
_NOT_RAW_BIDS = ("code", "derivatives", "sourcedata", "stimuli")


@dataclass(frozen=True)
class Member:
    """One recording. Without a `person`, it is taken for nobody else's."""

    name: str
    sources: tuple[str, ...]
    channels: Channels = field(default_factory=Channels)
    person: str = ""
    group: str = ""
    condition: str = ""
    spans: Path | None = None  # its own table, unless the user names one


@dataclass
class Found:
    members: list[Member] = field(default_factory=list)
    skipped: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by reason


def is_collection(source: str) -> bool:
    return os.path.isdir(source) and not is_recording_folder(Path(source))  # noqa: PTH112 - never raises


def find_members(sources: Sequence[str], join: bool, others: Collection[Path]) -> Found:
    """A folder stands for its recordings. `others` are files that were named for another use."""
    found = Found()
    for source in dict.fromkeys(sources):
        if not is_collection(source):
            found.members.append(Member(stem(source), (source,)))
            continue
        own = list(_walk(Path(source), join, {path.resolve() for path in others}, found.skipped))
        if not own:
            raise InputError(
                f"{printable(source)} holds no recording that rtsync knows. "
                "Name a file to learn why it is not read."
            )
        found.members += _named_apart(_distinct(own), Path(source))
    found.members = _with_bids_roles(_distinct(found.members))
    return found


def _distinct(members: list[Member]) -> list[Member]:
    """A file that is reached twice, as through a link or its folder, is still one subject."""
    by_place: dict[tuple[str, ...], Member] = {}
    for member in members:
        by_place.setdefault(tuple(map(os.path.realpath, member.sources)), member)
    return list(by_place.values())


def _walk(
    folder: Path, join: bool, others: Collection[Path], skipped: dict[str, list[str]]
) -> Iterator[Member]:
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        listed = [p for p in file_reader().recordings_in(folder) if p.resolve() not in others]
    except OSError:
        skipped["cannot be opened"].append(str(folder))
        return
    rest = sorted(set(entries) - set(listed))
    together: dict[str, list[Path]] = defaultdict(list)
    for path in listed:
        together[_subject_of(path, join)].append(path)
    for path in rest if join else ():
        if _signal_named(path) == "beats" and _subject_of(path, join) in together:
            together[_subject_of(path, join)].append(path)
    for key, paths in together.items():
        name = stem(str(paths[0])) if len(paths) == 1 else key or folder.resolve().name
        yield Member(name, tuple(map(str, paths)), spans=_bids_events(folder, name))
    used = {path for paths in together.values() for path in paths}
    beginnings = {path.name.partition(".")[0] for path in used}
    is_bids = (folder / "dataset_description.json").is_file()
    for path in (path for path in rest if path not in used and path.resolve() not in others):
        if not path.is_dir():
            beside = path.name.partition(".")[0] in beginnings
            skipped[
                "parts of a recording, or notes on one" if beside else "not a recording"
            ].append(str(path))
        elif holds_results(path):
            skipped["results of rtsync analyze"].append(str(path))
        elif is_bids and path.name in _NOT_RAW_BIDS:
            skipped["not the raw data of the BIDS data set"].append(str(path))
        else:
            # Links can lead back to a folder that is being read.
            yield from _walk(path, join, {*others, folder.resolve()}, skipped)


def _bids_events(folder: Path, name: str) -> Path | None:
    """The events of a BIDS recording, if they have labels."""
    path = folder / f"{name.rpartition('_')[0]}_events.tsv"
    if not (_BIDS_NAME.match(name) and path.is_file()):
        return None
    with path.open("rb") as file:
        return path if b"trial_type" in file.readline(10_000) else None


def _subject_of(path: Path, join: bool) -> str:
    """What the files of one subject have in common."""
    name = stem(str(path))
    if _BIDS_NAME.match(name) and "_recording-" in name:
        return re.sub(r"_recording-[^_]+", "", name)
    if not join or path.is_dir():
        return path.name
    return re.sub(r"[-._ ]?[^-._ ]+$", "", name) if _signal_named(path) else name


def _signal_named(path: Path) -> str | None:
    """The role that a file's name ends in, as with `p01_ecg.csv` or `p01.beats.csv`."""
    last = re.split(r"[-._ ]", stem(str(path)))[-1]
    # V1 and II are leads, but in a file's name more often visits.
    guess = guess_from_name(last) if last.isalpha() and set(last.lower()) - set("iv") else None
    return guess.role if guess else None


def _named_apart(members: list[Member], top: Path) -> Iterator[Member]:
    """`p01/rest.edf` and `p02/rest.edf` become `p01_rest` and `p02_rest`."""
    counts = Counter(one.name for one in members)
    for one in members:
        above = Path(one.sources[0]).relative_to(top).parts[:-1] if counts[one.name] > 1 else ()
        yield replace(one, name="_".join([*above, one.name]))


def _with_bids_roles(members: list[Member]) -> list[Member]:
    """In BIDS, `sub-` names the person, and sessions and tasks are conditions."""
    entities = [
        dict(re.findall(r"([a-z]+)-([^_]+)", one.name)) if _BIDS_NAME.match(one.name) else {}
        for one in members
    ]
    keys = [key for key in ("ses", "task") if _is_shared(entities, key)]
    return [
        replace(
            one,
            person=f"sub-{own['sub']}",
            condition=" ".join(own[key] for key in keys if key in own),
        )
        if own
        else one
        for one, own in zip(members, entities, strict=True)
    ]


def _is_shared(entities: Iterable[dict[str, str]], key: str) -> bool:
    """Whether several values recur between people, as `pre` and `post` do and dates do not."""
    people = Counter(
        value for value, _ in {(own[key], own["sub"]) for own in entities if key in own}
    )
    return sum(count > 1 for count in people.values()) > 1
