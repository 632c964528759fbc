"""One description for each format. Its code is imported when a file of it is met."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from rtsync.errors import InputError
from rtsync.sources.contract import FeedInfo, Marker
from rtsync_drivers.files.recording import Recording, Source

_HEAD = 1 << 16  # bytes in which a mark is looked for


@dataclass(frozen=True)
class Format:
    """Functions are named as `module:name`, within this package."""

    title: str
    suffixes: tuple[str, ...] = ()
    mark: bytes | None = None  # a pattern for the start of the file; it outranks any suffix
    claims: str | None = None  # (path) -> bool, for a file known by neither
    signals: str | None = None  # (source) -> the recordings in the file
    spans: str | None = None  # (source, recording's info) -> markers
    is_recording: bool | str = True  # in a folder; or (path) -> bool
    advice: str = ""  # for a file that has no signals to read

    def open(self, source: Source) -> list[Recording]:
        if self.signals is None:
            raise InputError(f"{source.name} is {self.title}. {self.advice}")
        found: Recording | list[Recording] = _function(self.signals)(source)
        return found if isinstance(found, list) else [found]

    def read_spans(self, source: Source, recording: FeedInfo) -> list[Marker]:
        if self.spans is None:
            raise InputError(
                f"{source.name} is {self.title}, and --spans takes a table of spans, a hypnogram "
                "(EDF+, NSRR XML or a stage a line) or WFDB annotations."
            )
        markers: list[Marker] = _function(self.spans)(source, recording)
        return markers

    def is_listed(self, path: Path) -> bool:
        test = self.is_recording
        return test if isinstance(test, bool) else bool(_function(test)(path))


def _unread(title: str, advice: str, *suffixes: str, mark: bytes | None = None) -> Format:
    """A recording that we know and do not read."""
    return Format(title, suffixes, mark, advice=f"rtsync does not read those: {advice}.")


def _other(title: str, advice: str, *suffixes: str, mark: bytes | None = None) -> Format:
    """No recording of its own."""
    return Format(title, suffixes, mark, is_recording=False, advice=advice)


_HDF5 = rb"\x89HDF\r\n"
TABLE = Format(
    "a text table",
    signals="tables:open_text",
    spans="hypnograms:text_spans",
    is_recording="tables:holds_signals",
)
FORMATS = (
    Format("a WFDB record", (".hea",), signals="wfdb_record:open_record"),
    Format(
        "an EDF or BDF file",
        (".edf", ".bdf"),
        rb"(0 {7}|\xffBIOSEMI).{160}\d\d\D\d\d\D\d\d[ \d]\d\D\d\d\D\d\d",
        signals="edf:open_edf",
        spans="edf:read_spans",
        is_recording="edf:holds_signals",
    ),
    Format("an XDF file", (".xdf",), rb"XDF:", signals="xdf:XdfRecording"),
    Format("a BIOPAC file", (".acq",), signals="biopac:BiopacRecording"),
    Format("a MATLAB file", (".mat", ".set"), rb"MATLAB \d\.\d MAT", signals="matlab:open_matlab"),
    Format(
        "a BrainVision header",
        (".vhdr",),
        rb"(\xef\xbb\xbf)?Brain ?Vision[ \w-]* Header File",
        signals="brainvision:BrainVisionRecording",
    ),
    Format("a FIF file", (".fif", ".fif.gz"), signals="mne_files:open_fif"),
    Format(
        "a workbook",
        (".xlsx", ".xlsm"),
        signals="workbook:open_workbook",
        spans="workbook:read_spans",
        is_recording="workbook:holds_signals",
    ),
    Format(
        "a file of WFDB annotations",
        claims="wfdb_annotations:is_annotations",
        signals="wfdb_annotations:AnnotatedBeats",
        spans="wfdb_annotations:read_spans",
        is_recording=False,
    ),
    Format(
        "a BIDS recording",
        claims="bids:is_bids",
        signals="bids:open_bids",
        is_recording="bids:is_table",
    ),
    Format(
        "an XML file",
        (".xml",),
        spans="hypnograms:xml_spans",
        is_recording=False,
        advice="If it is a hypnogram, name the recording and give this file with --spans.",
    ),
    _unread(
        "a Siemens PMU log",
        "convert it to BIDS, as with bidsphysio",
        mark=rb"\d \d \d{1,3} \d{1,3} ((\d+ )?5002 |(\d{1,5} ){1100})",
    ),
    _unread(
        "a DICOM file",
        "extract any physiology logs from it, as with bidsphysio",
        mark=rb".{128}DICM",
    ),
    _unread(
        "an OpenSignals HDF5 file",
        "name the text export (.txt) that OpenSignals saves beside it, or export one",
        mark=_HDF5 + rb".*(sampling rate|(\w\w:){5}\w\w)",
    ),
    _unread("an HDF5 file", "export its signals as a text table or EDF", mark=_HDF5),
    _unread("a LabChart document", "export it as MATLAB or text", ".adicht", ".adidat"),
    _unread("a Spike2 file", "export it as EDF or text", ".smr", ".smrx"),
    _unread("a GDF file", "convert it to EDF, as with MNE or BioSig", ".gdf"),
    _unread("a Garmin FIT file", "export its R-R intervals as text", mark=rb".{8}\.FIT"),
    _unread("a NumPy file", "load it and pass the arrays to rtsync.analyze", ".npy", ".npz"),
    _unread("a Python pickle", "they can run code. Save the table as CSV", ".pkl", ".pickle"),
    _unread("a Parquet file", "load it and pass the frame to rtsync.analyze", mark=rb"PAR1"),
    _unread(
        "an old or password-protected Office file",
        "save it as .xlsx or as CSV, without a password",
        mark=rb"\xd0\xcf\x11\xe0",
    ),
    _unread("an OpenDocument or binary workbook", "save it as .xlsx or as CSV", ".ods", ".xlsb"),
    _other("part of a BrainVision recording", "Name its .vhdr file.", ".vmrk", ".eeg"),
    _other("part of an EEGLAB recording", "Name its .set file.", ".fdt"),
    _other("a zip archive", "Unpack it, and name the recording in it.", ".zip"),
    _other("a PDF document", "Export the samples from the program that made it.", mark=rb"%PDF"),
    _other("a JSON file", "Save the samples in it as a table.", ".json", ".jsonl"),
)


def format_of(path: Path) -> Format:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    name = path.name.lower()
    tests: list[Callable[[Format], object]] = [
        lambda form: form.mark and re.match(form.mark, head, re.DOTALL),
        lambda form: form.signals and name.endswith(form.suffixes),
        lambda form: form.claims and _function(form.claims)(path),
        lambda form: name.endswith(form.suffixes),
    ]
    return next((form for test in tests for form in FORMATS if test(form)), TABLE)


def _function(name: str) -> Callable[..., Any]:
    module, _, attribute = name.partition(":")
    function: Callable[..., Any] = getattr(import_module(f"{__package__}.{module}"), attribute)
    return function
