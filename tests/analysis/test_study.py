"""A folder of recordings, through to its tables and report, and the same command again."""

import re
import shutil

import numpy as np
import pytest

from rtsync.analysis import folders
from rtsync.analysis.cohort import running
from rtsync.analysis.cohort.records import COLUMNS
from rtsync.sources.contract import Marker
from rtsync.tables.marks import write_marks
from rtsync_drivers.simulator import simulate
from tests.analysis.support import analyze_here, rows, text_of, write_edf

BOTH = ("ecg", "resp")
QUICK = ("--surrogates", 0, "--no-report")
LABEL = "<i>$\\x$ 睡眠"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Six people are unlocked and then locked. One more has no ECG, and a file is damaged."""
    top = tmp_path_factory.mktemp("study")
    (top / "data").mkdir()
    for seed, name in enumerate(["a#1", "b", "c", "d", "e", "f", "flat"]):
        made, later = (simulate(scenario, 150, seed) for scenario in ("unlocked", "locked"))
        for role in BOTH:
            object.__setattr__(made, role, np.append(made.signals[role], later.signals[role]))
        made.ecg[:] *= name != "flat"
        write_edf(top / "data" / f"{name}.edf", made, [(0, 140, "free"), (170, 130, LABEL)], BOTH)
    (top / "data" / "broken.edf").write_text("not a recording")
    (top / "data" / "notes.docx").write_text("nor this")
    (top / "data" / "groups.csv").write_text("subject,group\na#1,x\nb,x\nc,x\nd,=y\ne,=y\nf,=y\n")
    with pytest.MonkeyPatch.context() as patch:
        # Each subject's report has tests of its own, and takes a second.
        patch.setattr("rtsync.analysis.report.page.render", lambda *_: "")
        options = ("--groups", top / "data" / "groups.csv", "--surrogates", 39)
        return top / "out", *analyze_here(top / "data", "--out", top / "out", *options)


def test_the_command_tells_what_it_skipped_and_found(study):
    _, status, said = study
    assert status == 2
    assert re.search(r"Skipped 1 \(not a recording\): \S*notes.docx", said)
    assert "in no group: broken, flat." in said
    assert "[8/8]" in said
    assert "higher" in said


def test_the_tables_are_tidy_and_keep_the_released_columns(study):
    out = study[0]
    cohort, by_span = rows(out / "cohort.csv"), rows(out / "cohort_by_span.csv")
    assert list(cohort[0]).index("error") == 22
    assert [row["subject"] for row in cohort if row["left_out"]] == ["broken", "flat"]
    own = [row for row in by_span if row["subject"] == "d"]
    assert [(row["label"], row["group"]) for row in own] == [("free", "'=y"), (LABEL, "'=y")]
    assert all(
        a.items() <= b.items() for a, b in zip(rows(out / "d/by_span.csv"), own, strict=True)
    )
    for column in ("rmssd", "sdnn", "plv", "synchrogram_index", "breath_to_heart_strength"):
        assert float(own[0][column]) != float(own[1][column])


def test_the_planted_lock_is_found_between_spans_and_not_between_groups(study):
    found = [
        row for row in rows(study[0] / "cohort_tests.csv") if float(row["p_corrected"]) <= 0.05
    ]
    assert {row["compares"] for row in found} == {"span"}
    assert "heart_to_breath_strength" not in {row["measure"] for row in found}
    [lock] = [row for row in found if row["measure"] == "synchrogram_excess"]
    assert float(lock["ci_low"]) > 30
    assert (lock["test"], lock["n_first"]) == ("paired", "6")


def test_the_report_leads_with_the_finding_and_needs_no_network(study):
    page = text_of(study[0] / "cohort.html")
    assert re.search(r"<h1>[^<]* higher[^<]* in “&lt;i&gt;\$\\x\$ 睡眠” than in “free”", page)
    assert "<i>$" not in page
    assert "6 of 8 recordings" in page
    assert re.search(r"flat</a>.*?It has 0 s of usable signal", page)
    assert 'href="a%231/report.html"' in page
    for part in ("Holm S (1979)", "Bartsch R", "Save as SVG", "With only 6 people"):
        assert part in page
    assert not re.search(r"(src|href)=\"https?:|<script|<link", page)


@pytest.fixture
def again(tmp_path, monkeypatch):
    """Runs three brief recordings, and returns the names of those that were not skipped."""
    for seed in range(3):
        write_edf(tmp_path / f"p{seed}.edf", simulate("locked", 20, seed), roles=BOTH)
    monkeypatch.chdir(tmp_path)

    def run(*options):
        status, said = analyze_here(".", "--out", "out", *QUICK, *options)
        assert status in (0, 130), said
        return re.findall(r"(\w+)\.edf ->", said)

    return run


def test_only_what_has_changed_is_run_again(again, tmp_path):
    assert again() == ["p0", "p1", "p2"]
    table = (tmp_path / "out/cohort.csv").read_text()
    assert again() == []
    assert (tmp_path / "out/cohort.csv").read_text() == table
    write_marks(["p0.edf"], [Marker(1, "bad", 2)])
    (tmp_path / "out/p2/beats.csv").unlink()
    assert again() == ["p0", "p2"]
    shutil.copy("p0.edf", "p1.edf")
    assert again() == ["p1"]
    assert len(again("--redo")) == len(again("--seed", 1)) == 3


def test_a_run_that_is_stopped_while_it_writes_goes_on_from_there(again, monkeypatch):
    write = folders.write_text

    def stop_at_the_second(path, text):
        if path.parts[-2:] == ("p1", "episodes.csv"):
            raise KeyboardInterrupt
        write(path, text)

    again("--seed", 1)
    with monkeypatch.context() as patch:
        patch.setattr(folders, "write_text", stop_at_the_second)
        assert again() == ["p0"]
    assert again() == ["p1", "p2"]


def test_a_cohort_with_nobody_usable_still_says_why(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.edf").write_text("not a recording")
    assert analyze_here(tmp_path, "--out", tmp_path / "out")[0] == 2
    page = text_of(tmp_path / "out/cohort.html")
    assert "<h1>No recording had enough usable signal" in page
    assert "Left out (2)" in page


def test_copies_of_one_heart_alone_are_pointed_out(tmp_path, monkeypatch):
    monkeypatch.setattr("rtsync.analysis.cohort.page.measure_figure", lambda *_: None)
    monkeypatch.setattr("rtsync.analysis.report.page.render", lambda *_: "")
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", simulate("locked", 70), roles=["ecg"])
    assert analyze_here(tmp_path, "--out", tmp_path / "out")[0] == 0
    assert "a, b give the same numbers" in text_of(tmp_path / "out/cohort.html")


def test_a_released_cohort_table_is_replaced(again, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/cohort.csv").write_text(",".join(COLUMNS[:23]) + "\n")
    assert len(again()) == len(rows(tmp_path / "out/cohort.csv")) == 3


def test_a_worker_with_another_version_refuses(again, monkeypatch):
    monkeypatch.setattr(
        running, "warm_up", lambda _: monkeypatch.setattr("rtsync.__version__", "9")
    )
    status, said = analyze_here(".", "--out", "out", *QUICK)
    assert (status, said.count("on every worker")) == (2, 3)
