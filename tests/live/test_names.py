from pathlib import Path, PureWindowsPath

from hypothesis import given
from hypothesis import strategies as st

from rtsync.config import check_name
from rtsync.folders import folder_name
from rtsync.live.plan import default_name
from rtsync.live.recordings import Recordings


@given(st.text())
def test_any_source_gives_a_valid_name_and_one_folder(text):
    name = check_name(default_name(text))
    assert PureWindowsPath("parent", folder_name(name)).parent == PureWindowsPath("parent")
    assert folder_name(name) not in ("", ".", "..")


def test_subjects_whose_names_give_one_folder_are_recorded_apart(tmp_path):
    recordings = Recordings(tmp_path, many=True)
    assert recordings.claim("a:b", live=False) != recordings.claim("a?b", live=False)


def test_by_default_only_live_subjects_are_recorded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recordings = Recordings(None, many=False)
    assert recordings.claim("bed", live=False) is None
    assert recordings.claim("bed", live=True).parent == Path("recordings")
    assert Recordings(False, many=False).claim("bed", live=True) is None
