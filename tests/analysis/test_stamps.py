import os
from dataclasses import replace

import pytest

from rtsync.analysis.job import Job
from rtsync.analysis.stamps import Stamps
from rtsync.settings import Settings
from rtsync.sources.contract import Choice

BIDS = "sub-1/func/sub-1_task-a_physio.tsv.gz"


def job_for(source, **more):
    plain = {"name": "a", "choice": Choice(), "settings": Settings(), "folder": None}
    return Job(sources=(str(source),), **plain | more)


@pytest.mark.parametrize(
    ("source", "changed", "matters"),
    [
        ("a.edf", "a.edf", True),
        ("a.edf", "a.edf.marks.json", True),
        ("a.edf", "stages/a.csv", True),
        ("a.edf", "a1.edf", False),
        ("a.hea", "a.dat", True),
        ("a.hea", "other.dat", True),
        ("live", "live/signals.xdf.marks.json", True),
        (BIDS, "task-a_physio.json", True),
        (BIDS, "sub-1/func/sub-1_task-a_events.tsv", True),
        (BIDS, "task-b_physio.json", False),
    ],
)
def test_a_stamp_follows_the_files_that_a_result_depends_on(tmp_path, source, changed, matters):
    tables = (f"stages/{stem}.csv" for stem in ("a", "live", "sub-1_task-a_physio"))
    for name in ("a.edf", "live/signals.xdf", "other.dat", BIDS, *tables):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("1")
    (tmp_path / "a.hea").write_text("a 1 250\nother.dat 16\n")
    job = job_for(tmp_path / source, spans=tmp_path / "stages/{stem}.csv")
    before = Stamps().of(job)
    (tmp_path / changed).write_text("2")
    assert before
    assert (Stamps().of(job) != before) == matters


def test_a_large_file_counts_by_its_time_and_a_small_one_by_its_content(tmp_path):
    for size, matters in ((10, False), (5_000_000, True)):
        (tmp_path / "a.edf").write_bytes(bytes(size))
        before = Stamps().of(job_for(tmp_path / "a.edf"))
        os.utime(tmp_path / "a.edf", (1e9, 1e9))
        assert (Stamps().of(job_for(tmp_path / "a.edf")) != before) == matters


def test_every_option_and_the_version_count_but_not_the_number_of_cores():
    job = job_for("sim:locked")
    changes = {
        "sources": ("sim:locked,seed=1",),
        "settings": Settings(preset="rat"),
        "choice": Choice(labels={"resp": "2"}),
        "duration": 60,
        "report": False,
        "version": "9",
        "threads": 99,
    }
    same = [
        k for k, v in changes.items() if Stamps().of(replace(job, **{k: v})) == Stamps().of(job)
    ]
    assert same == ["threads"]


def test_what_cannot_be_seen_has_no_stamp(tmp_path):
    assert Stamps().of(job_for(tmp_path / "missing.edf")) is None
