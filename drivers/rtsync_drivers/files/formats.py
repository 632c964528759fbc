"""Finds the file behind a source and the reader for it. Each reader is imported when needed."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from rtsync.errors import InputError
from rtsync.text import printable
from rtsync_drivers.files.recording import Recording

PHYSIONET = "physionet:"
_OWN_RECORDING = "signals.xdf"
_FORMATS = "WFDB, EDF, BDF, XDF, BIOPAC .acq, BIDS physio and text tables"
_MOST_SUGGESTED = 5


def open_recording(source: str, name: str, rate: float | None) -> Recording:
    """Read the header. `name` stands for the file in channel lists and messages."""
    if source.startswith(PHYSIONET):
        from rtsync_drivers.files.physionet import open_physionet

        return open_physionet(source.removeprefix(PHYSIONET), name)
    try:
        return _open_file(_locate(source), name, rate)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from error


def source_names(sources: Sequence[str]) -> dict[str, str]:
    """Sources by a name of their own: the file's, or the whole path where two would clash."""
    unique = list(dict.fromkeys(sources))
    short = [Path(source).name or source for source in unique]
    return {
        printable(name if short.count(name) == 1 else source): source
        for name, source in zip(short, unique, strict=True)
    }


def subject_name(source: str) -> str:
    if source.startswith(PHYSIONET):
        return Path(source).name.removesuffix(".hea")
    path = _locate(source).absolute()
    if path.name == _OWN_RECORDING:
        return path.resolve().parent.name or path.stem
    return Path(path.name.removesuffix(".gz")).stem


def _locate(source: str) -> Path:
    path = Path(source)
    if path.is_dir():
        if (path / _OWN_RECORDING).is_file():
            return path / _OWN_RECORDING
        raise InputError(
            f"{printable(source)} is a folder without a recording ({_OWN_RECORDING}). "
            f"Name a file: rtsync reads {_FORMATS}."
        )
    for header in (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea")):
        if header.is_file() and (path.suffix.lower() == ".dat" or header.stem == path.name):
            return header
    if path.is_file():
        return path
    if path.exists():
        raise InputError(f"{printable(source)} is not a regular file. Save the data to one first.")
    names = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    similar = get_close_matches(path.name, names, _MOST_SUGGESTED)
    raise InputError(
        f"No such file: {printable(source)}. "
        + (f"Similar names there: {printable(', '.join(similar))}. " if similar else "")
        + "A source is a file, lsl, lsl:NAME, sim:SCENARIO or physionet:DATABASE/RECORD."
    )


def _open_file(path: Path, name: str, rate: float | None) -> Recording:
    with path.open("rb") as file:
        magic = file.read(256)
    suffix = path.suffix.lower()
    if not magic:
        raise InputError(f"{name} is empty.")
    if suffix == ".hea":
        from rtsync_drivers.files.wfdb_record import WfdbRecording

        return WfdbRecording(str(path.absolute().with_suffix("")), name)
    if suffix in (".edf", ".bdf") or (suffix == ".rec" and magic.startswith(b"0       ")):
        from rtsync_drivers.files.edf import EdfRecording

        return EdfRecording(path, name)
    if suffix == ".xdf" or magic.startswith(b"XDF:"):
        from rtsync_drivers.files.xdf import XdfRecording

        return XdfRecording(path, name)
    if suffix == ".acq":
        from rtsync_drivers.files.biopac import BiopacRecording

        return BiopacRecording(path, name)
    from rtsync_drivers.files.bids import is_bids, open_bids
    from rtsync_drivers.files.tables import TableRecording

    if is_bids(path):
        return open_bids(path, name, rate)
    return TableRecording(path, name, rate)
