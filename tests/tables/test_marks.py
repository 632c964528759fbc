import shutil

import pytest

from rtsync.errors import InputError
from rtsync.sources.contract import Marker
from rtsync.tables.marks import read_marks, write_marks
from tests.support import ROOT

MARKS = [Marker(12.25, "cough, then “rest”"), Marker(100, "bad", 40.5)]


def touched(folder, *names):
    for name in names:
        (folder / name).touch()
    return [folder / name for name in names]


def test_the_stored_sample_opens(tmp_path):
    shutil.copytree(ROOT / "tests/stored/marks-v1", tmp_path, dirs_exist_ok=True)
    found = read_marks(touched(tmp_path, "simulated_locked.edf"))
    assert found == [*MARKS, Marker(300, "BAD_motion", 20)]


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["signals.xdf"], [".", "signals.xdf"]),
        (["a.hea", "a.dat"], ["a", "a.hea", "a.dat"]),
        (["a.vhdr", "a.eeg"], ["a.eeg", "a.vhdr"]),
        (["a_physio.json", "a_physio.tsv.gz"], ["a_physio.json", "a_physio.tsv.gz"]),
    ],
)
def test_every_name_of_a_recording_finds_its_marks(tmp_path, files, names):
    touched(tmp_path, *files)
    write_marks([tmp_path / names[0]], MARKS)
    assert [read_marks([tmp_path / name]) for name in names] == [MARKS] * len(names)
    assert read_marks(touched(tmp_path, "a.edf")) == []


def test_joined_files_share_marks_and_the_last_undo_leaves_no_file(tmp_path):
    ecg, resp = touched(tmp_path, "ecg.csv", "resp.csv")
    write_marks([ecg, resp], MARKS)
    write_marks([resp, ecg], MARKS[:1])
    assert read_marks([ecg, resp]) == MARKS[:1]
    write_marks([resp, ecg], [])
    assert sorted(tmp_path.iterdir()) == [ecg, resp]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"v": 2, "marks": []}', "newer rtsync"),
        ('{"v": 1, "marks": [{"t": NaN, "label": "bad"}]}', "damaged"),
        ('{"v": 1, "marks": [{"t": 1, "label": "bad", "duration": -1}]}', "damaged"),
        ('{"v": 1, "mar', "damaged"),
        ("[]", "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_and_kept(tmp_path, text, message):
    sources, stored = touched(tmp_path, "a.edf"), tmp_path / "a.edf.marks.json"
    stored.write_text(text)
    with pytest.raises(InputError, match=message):
        read_marks(sources)
    with pytest.raises(InputError, match=message):
        write_marks(sources, MARKS)
    assert stored.read_text() == text


def test_a_source_that_is_no_file_has_no_place_for_marks():
    assert read_marks(["sim:locked"]) == []
    with pytest.raises(InputError, match="has none"):
        write_marks(["sim:locked"], MARKS)
