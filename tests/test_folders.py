from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.folders import check_writable, folder_name


@given(st.text(min_size=1) | st.sampled_from(["CON", "nul .txt", "com¹", "x" * 199 + ". y"]))
def test_any_name_gives_one_folder_that_windows_allows(name):
    folder = folder_name(name)
    assert PureWindowsPath("parent", folder).parts == ("parent", folder)
    assert folder == folder.rstrip(". ")
    assert folder.partition(".")[0].strip().upper() not in ("CON", "NUL", "COM¹")


def test_a_refused_folder_is_tried_once_and_a_good_one_is_left_empty(tmp_path, monkeypatch):
    check_writable(tmp_path)
    assert list(tmp_path.iterdir()) == []
    tries = []

    def refuse(path, **_):
        tries.append(path)
        raise PermissionError

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(PermissionError):
        check_writable(tmp_path)
    assert len(tries) == 1
