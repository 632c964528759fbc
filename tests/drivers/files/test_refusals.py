"""Files that we know and do not read, and damaged or oversized ones."""

import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsync.errors import InputError
from rtsync_drivers.files.wfdb_record import wfdb
from tests.drivers.files import saving
from tests.drivers.files.replay import damaged, is_read_or_refused, replay
from tests.drivers.files.saving import body, matlab, workbook

TIMES, ECG, RESP, *_ = body(seconds=2)
ARRAYS = {"rec": {"ecg": ECG, "fs": 250.0, "notes": np.array(["a", "bc"], object)}}


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("a.resp", b"1 2 20 2 5002 LOGVERSION_RESP 1 6002 " + b"2318 " * 30_000, "Siemens PMU"),
        ("a.puls", b"1 2 40 280 " + b"2318 " * 30_000, "Siemens PMU"),
        ("a.xls", b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        ("a.pkl", b"\x80\x04cos\nsystem\n", "pickle"),
        ("a.vmrk", b"Brain Vision Data Exchange Marker File", "Name its .vhdr"),
        ("a_Info.log", b"LogDataType = ACQUISITION_INFO\n", "log of volumes"),
        ("a.mat", b"not what its name says" * 9, "as a MATLAB file"),
    ],
    ids=range(7),
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, start, message):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(InputError, match=message):
        replay(tmp_path / name)


def test_opensignals_hdf5_points_to_the_text_export(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_group("00:07:80:3B:46:61").attrs["sampling rate"] = 1000
    with pytest.raises(InputError, match=r"OpenSignals HDF5.*text export"):
        replay(tmp_path / "a.h5")


def annotations(folder):
    wfdb.wrann("a", "atr", np.arange(1, 40) * 200, ["N"] * 39, fs=250, write_dir=str(folder))
    return folder / "a.atr"


SOUND = {
    "matlab 4": lambda f: matlab(f / "a.mat", saving.labchart([(ECG, RESP)]), "4"),
    "matlab 5": lambda f: matlab(f / "a.mat", ARRAYS),
    "matlab 7.3": lambda f: matlab(f / "a.mat", ARRAYS, "7.3"),
    "eeglab": lambda f: matlab(f / "a.set", saving.eeglab(ECG, RESP)),
    "fif": lambda f: saving.fif(f / "a_raw.fif", ECG, RESP),
    "brainvision": lambda f: saving.brainvision(f, ECG, RESP),
    "workbook": lambda f: workbook(
        f / "a.xlsx", S=[("t", "ecg"), *zip(TIMES[:9], ECG, strict=False)]
    ),
    "annotations": annotations,
}


@pytest.mark.parametrize("form", SOUND)
@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.floats(0, 1) | st.floats(0, 0.1), st.integers(0, 255)), max_size=4),
    st.just(1) | st.floats(0, 1),
)
def test_a_damaged_file_is_read_or_refused(tmp_path, form, changes, keep):
    path = SOUND[form](tmp_path)
    path.write_bytes(damaged(path.read_bytes(), changes, keep))
    assert is_read_or_refused(path)


def oversized(folder):
    """Small files that claim gigabytes, or never end."""

    def changed(path, old, new):
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new, 1))
        return path

    shape = struct.Struct("<IIii").pack
    cell = matlab(folder / "cell.mat", ARRAYS)
    yield changed(cell, shape(5, 8, 1, 2), shape(5, 8, 40_000, 40_000))
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(10**6))
    (folder / "packed.mat").write_bytes(
        cell.read_bytes()[:128] + struct.pack("<II", 15, len(packed)) + packed
    )
    yield folder / "packed.mat"
    with h5py.File(matlab(folder / "huge.mat", ARRAYS, "7.3"), "r+") as file:
        file.create_dataset("resp", (1, 10**11), "f8", chunks=(1, 1000))
    yield folder / "huge.mat"
    with h5py.File(matlab(folder / "circle.mat", ARRAYS, "7.3"), "r+") as file:
        file["rec/again"] = file["rec"]
    yield folder / "circle.mat"
    yield matlab(folder / "long.set", saving.eeglab(ECG, RESP) | {"pnts": 1e10})
    yield changed(saving.brainvision(folder, ECG, RESP), b"Channels=2", b"Channels=2000000000")
    tag = struct.Struct(">iiii").pack
    yield changed(
        saving.fif(folder / "a_raw.fif", ECG, RESP), tag(104, 3, 4, 0), tag(104, 3, 4, 36)
    )
    with (
        zipfile.ZipFile(workbook(folder / "bomb.xlsx", S=[[1]]), "a", zipfile.ZIP_DEFLATED) as book,
        book.open("xl/sharedStrings2.xml", "w") as part,
    ):
        part.write(bytes(2 * 10**7))
    yield folder / "bomb.xlsx"
    yield workbook(folder / "wide.xlsx", S=[range(5000)] * 3)
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
    (folder / "a.xml").write_text(f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e9;</a>')
    yield folder / "a.xml"


UNDER_A_CAP = """
import sys
from pathlib import Path
import h5py, mne, openpyxl, scipy.io
from rtsync import InputError
from rtsync.sources.registry import Choice, file_reader, open_feed
if sys.platform == "linux":
    import resource
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
for name in sys.argv[1:]:
    try:
        if name.endswith(".xml"):
            file_reader().read_spans(Path(name), None)
        else:
            open_feed([name], Choice())
    except InputError as error:
        print(error)
"""


def test_oversized_files_are_refused_before_their_memory_is_asked_for(tmp_path):
    paths = list(oversized(tmp_path))
    command = [sys.executable, "-c", UNDER_A_CAP, *paths]
    refusals = subprocess.check_output(command, text=True, timeout=200).splitlines()
    assert [line.split()[0] for line in refusals] == [path.name for path in paths]
    assert not any("memory" in line for line in refusals)
