import json
import shutil

import pytest

from rtsync.analysis.cohort.spreading import on_cores
from tests.analysis.support import LOCKED, doubled_or_worse, rows
from tests.support import run_rtsync


def test_a_cohort_goes_on_past_a_bad_file_and_keeps_namesakes_apart(tmp_path):
    files = [tmp_path / "a" / "rec.edf", tmp_path / "bad.edf", tmp_path / "b" / "rec.edf"]
    for name, path in (("locked", files[0]), ("unlocked", files[2])):
        path.parent.mkdir()
        shutil.copy(LOCKED.with_name(f"simulated_{name}.edf"), path)
    files[1].write_text("not a recording")
    out = tmp_path / "out"
    result = run_rtsync("analyze", *files, "--out", out, "--jobs", 2, "--no-report")
    assert result.returncode == 2
    assert "[3/3]" in result.stderr
    assert "bad.edf failed" in result.stderr
    locked, bad, unlocked = rows(out / "cohort.csv")
    assert [row["subject"] for row in (locked, bad, unlocked)] == ["rec", "bad", "rec-2"]
    assert float(locked["synchrogram_percent"]) > 60 > float(unlocked["synchrogram_percent"])
    assert (bool(bad["error"]), locked["error"]) == (True, "")

    # Alone and in one process, the second namesake finds its own folder and the same numbers.
    before = (out / "rec-2" / "summary.json").read_text()
    again = run_rtsync("analyze", files[2], "--out", out, "--no-report")
    assert again.stdout.splitlines()[-1] == str(out / "rec-2")
    assert (out / "rec-2" / "summary.json").read_text() == before


def test_subjects_of_a_settings_file_serve_as_each_others_surrogates(tmp_path):
    tables = (f'[[subject]]\nname = "s{n}"\nsources = "sim:locked,seed={n}"\n' for n in range(3))
    (tmp_path / "lab.toml").write_text('[chance]\nsurrogate = "subjects"\n' + "".join(tables))
    command = ("analyze", "--config", "lab.toml", "--out", "out", "--jobs", 1, "--no-report")
    assert run_rtsync(*command, cwd=tmp_path).returncode == 0
    result = json.loads((tmp_path / "out/s1/summary.json").read_text())["methods"]["synchrogram"]
    assert (result["surrogates"], result["p"]) == (2, pytest.approx(1 / 3))
    assert "cannot reach" in result["note"]


def test_someone_elses_cohort_table_is_left_alone(tmp_path):
    (tmp_path / "cohort.csv").write_text("subject,age\n")
    result = run_rtsync("analyze", "sim:locked", "sim:unlocked", "--out", tmp_path)
    assert (result.returncode, "did not write it" in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["subject,age\n"]


def test_a_process_that_dies_or_a_bug_costs_only_its_own_subject():
    outcomes = dict(on_cores(2, doubled_or_worse, {n: n for n in range(4)}))
    assert (outcomes[0], outcomes[3]) == (0, 6)
    assert "died" in outcomes[1].message
    assert "ZeroDivisionError" in outcomes[2].message
