import json
import re
from contextlib import closing

import edfio
import numpy as np
import pytest

import rtsync
from rtsync.analysis.trace import run_engine
from rtsync.errors import InputError
from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed
from rtsync_drivers.simulator import simulate
from tests.analysis.support import LOCKED, rows, text_of, write_edf

QUICK = {"surrogates": 0, "report": False}


def words(analysis):
    return text_of(analysis.report)


@pytest.fixture
def short_pieces(monkeypatch):
    monkeypatch.setattr("rtsync.analysis.trace.PIECE", 600)


@pytest.fixture(scope="module")
def lead_off(tmp_path_factory):
    return rtsync.analyze("sim:lead-off", tmp_path_factory.mktemp("out"), surrogates=39)


def test_the_files_have_the_promised_columns(lead_off):
    def header(name):
        return (lead_off.folder / name).read_text().splitlines()[0]

    assert header("beats.csv") == "t,rr,resp_phase,segment"
    assert header("breaths.csv") == "t,period,rsa,segment"
    assert header("episodes.csv") == "method,n,m,start,end,index,p,verdict"
    assert json.loads((lead_off.folder / "summary.json").read_text()) == lead_off.summary
    assert sorted(lead_off.summary["files"]) == sorted(p.name for p in lead_off.folder.iterdir())


def test_percentages_count_usable_time_only(lead_off):
    summary, beats = lead_off.summary, rows(lead_off.folder / "beats.csv")
    segments = [[float(b["t"]) for b in beats if b["segment"] == number] for number in "01"]
    assert {beat["segment"] for beat in beats} <= {"", "0", "1"}
    assert all(bool(beat["segment"]) == bool(beat["resp_phase"]) for beat in beats)
    assert summary["duration"] == 300
    assert summary["usable"] == pytest.approx(sum(map(np.ptp, segments)))
    assert 250 < summary["usable"] < 280
    found = [one for one in lead_off.episodes if one.method == "synchrogram"]
    assert [(one.n, one.m, one.end < 100, one.start > 120) for one in found] == [
        (4, 1, True, False),
        (4, 1, False, True),
    ]
    # The index needs 15 s on either side, and the percent counts only the time that has one.
    indexed = summary["methods"]["synchrogram"]["usable"]
    assert indexed == pytest.approx(summary["usable"] - 4 * 15, abs=4)
    percent = pytest.approx(100 * sum(one.end - one.start for one in found) / indexed)
    assert summary["methods"]["synchrogram"]["percent"] == percent
    assert summary["methods"]["synchrogram"]["by_ratio"] == {"4:1": percent}


def test_the_report_leads_with_the_finding_and_needs_no_network(lead_off):
    page = words(lead_off)
    assert re.search(r"<h1>Heartbeat and breathing were locked at 4:1 for \d+ % .*?more than", page)
    for part in ("Synchrogram", "Is it chance", "Indices", "Relative phase", "Ratios and trans"):
        assert f"<h2>{part}" in page
    for part in ("(RSA)", "Morlet", "flat", "synchrogram.delta", "not norms", "medical device"):
        assert part in page
    assert not re.search(r"https?:|src=|<script|<link", page)
    assert page.count("<img") == 14


def test_reading_in_pieces_gives_the_episodes_of_one_push(short_pieces):
    made = simulate("transitions", 1500)
    monitor = rtsync.Monitor(250, 25, 50)
    events = [*monitor.push(**made.signals), *monitor.finish()]
    ended = [e for e in events if e.type == "episode" and e.stage == "ended"]
    found = rtsync.analyze("sim:transitions,duration=1500", **QUICK).episodes
    assert len(found) > 8
    assert {(e.method, e.start, e.end) for e in found} == {
        (e.method, e.start, e.end) for e in ended
    }


def test_the_excerpt_is_the_middle_of_the_raw_signal_even_across_pieces(short_pieces):
    with closing(open_feed(["sim:locked,duration=1200"], Choice())) as feed:
        excerpt = run_engine(feed, rtsync.Settings()).excerpt
    assert np.array_equal(
        excerpt.samples["resp"], simulate("locked", 1200).resp[585 * 25 : 615 * 25]
    )
    assert excerpt.times("resp")[0] == 585


def test_without_out_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = rtsync.analyze(LOCKED, settings={"synchrogram": {"min_duration": 400}}, surrogates=0)
    assert result.summary["methods"]["synchrogram"]["percent"] == 0
    assert result.summary["methods"]["lambda"]["p"] is None
    assert (result.report, list(tmp_path.iterdir())) == (None, [])


def test_slow_wave_runs_without_breathing(tmp_path):
    result = rtsync.analyze("sim:slow-wave", tmp_path, resp="none", surrogates=39)
    assert list(result.summary["methods"]) == ["slow_wave"]
    assert result.summary["usable"] > 580
    assert result.summary["methods"]["slow_wave"]["p"] <= 0.05
    assert "<h1>The 0.1 Hz rhythms" in words(result)


def test_separate_files_make_one_subject(tmp_path):
    made = simulate("locked", 200)
    files = [write_edf(tmp_path / f"{role}.edf", made, roles=[role]) for role in ("ecg", "resp")]
    assert list(rtsync.analyze(files, **QUICK).summary["methods"]["lambda"]["by_ratio"]) == ["4:1"]


def test_spans_from_a_table_get_their_own_percent_and_p(tmp_path):
    table = tmp_path / "simulated_locked.stages.csv"
    table.write_text("start,end,label\n20,220,on\n245,295,off\n320,520,on\n545,595,off\n")
    spans = tmp_path / "{stem}.stages.csv"
    result = rtsync.analyze(LOCKED, tmp_path, spans=spans, surrogates=39, report=False)
    on, off = (result.summary["spans"][label] for label in ("on", "off"))
    assert (on["duration"], off["duration"]) == (400, 100)
    assert on["methods"]["synchrogram"]["percent"] > 95
    assert on["methods"]["synchrogram"]["p"] == 0.025
    assert off["methods"]["synchrogram"]["percent"] < 20
    assert [row["label"] for row in rows(result.folder / "by_span.csv")] == ["on", "off"]


def test_users_text_stays_text_and_the_patient_stays_unnamed(tmp_path):
    labels = ["<b>$\\x$ 睡眠</b>", "=1+1", "paced 4:1"]
    path = write_edf(
        tmp_path / "a&b.edf",
        simulate("locked", 150),
        [(50 * place, 50, label) for place, label in enumerate(labels)],
        patient=edfio.Patient(name="Zebedee", code="Zebedee"),
    )
    result = rtsync.analyze(path, tmp_path / "out", surrogates=0)
    assert list(result.summary["spans"]) == labels
    page = words(result)
    assert "&lt;b&gt;$\\x$ 睡眠&lt;/b&gt;" in page
    assert labels[0] not in page
    assert re.search("<h1>[^<]*produces locking by itself", page)
    table = rows(result.folder / "by_span.csv")
    assert [(row["label"], row["paced"]) for row in table[1:]] == [("'=1+1", "0"), (labels[2], "1")]
    assert not any(b"Zebedee" in file.read_bytes() for file in result.folder.iterdir())


@pytest.mark.parametrize("dead", ["ecg", "resp"])
def test_a_dead_signal_gives_words_not_numbers(tmp_path, dead):
    made = simulate("locked", 120)
    made.signals[dead][:] = 0
    result = rtsync.analyze(write_edf(tmp_path / "dead.edf", made, roles=("ecg", "resp")), tmp_path)
    assert (result.summary["usable"], result.summary["methods"]["lambda"]["percent"]) == (0, None)
    assert "<h1>Nothing could be measured" in words(result)


@pytest.mark.parametrize("seconds", [1, 20])
def test_a_few_seconds_of_signal_still_make_a_report(tmp_path, seconds):
    result = rtsync.analyze(LOCKED, tmp_path, duration=seconds)
    assert (result.summary["duration"], result.episodes) == (seconds, [])
    assert "No test against chance was made" in words(result)


def test_a_long_record_gets_close_ups_and_stays_small(tmp_path):
    result = rtsync.analyze("sim:night,duration=7200", tmp_path, surrogates=19)
    assert list(result.summary["spans"]) == ["wake", "light", "deep", "REM"]
    assert "close-ups" in words(result)
    assert result.report.stat().st_size < 2_000_000


def test_a_rerun_replaces_its_own_files_and_no_others(tmp_path):
    folder = rtsync.analyze(LOCKED, tmp_path, duration=1).folder
    (folder / "notes.txt").write_text("mine")
    assert rtsync.analyze(LOCKED, tmp_path, duration=30, **QUICK).folder == folder
    assert json.loads((folder / "summary.json").read_text())["duration"] == 30
    assert not (folder / "report.html").exists()
    (folder / "report.html").write_text("mine too")
    with pytest.raises(InputError, match="did not write it"):
        rtsync.analyze(LOCKED, tmp_path, **QUICK)
    assert (folder / "notes.txt").read_text() + (
        folder / "report.html"
    ).read_text() == "minemine too"


@pytest.mark.parametrize("name", ["../up", "..", "/top", "cohort.csv", "con.x", "é" * 300])
def test_a_subjects_name_cannot_leave_the_folder(tmp_path, name):
    folder = rtsync.analyze(LOCKED, tmp_path, subject=name, duration=1, **QUICK).folder
    assert folder.resolve().parent == tmp_path.resolve()
    assert folder.name not in ("cohort.csv", "con.x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surrogate": "dice"}, "rotation"),
        ({"surrogate": "subjects"}, "needs a cohort"),
        ({"surrogates": -1}, "count is -1"),
        ({"duration": 0}, "duration"),
        ({"ecg": "V9"}, "Resp"),
        ({"settings": {"synchrogram": {"detla": 3}}}, "delta"),
        ({"spans": "missing.csv"}, "missing.csv"),
        ({"out": LOCKED}, "is a file"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        rtsync.analyze(LOCKED, **options)


def test_a_live_source_is_refused():
    with pytest.raises(InputError, match="is live"):
        rtsync.analyze("lsl")


def test_bidmc18_is_locked_at_five_to_one(data):
    result = rtsync.analyze(data / "bidmc" / "bidmc18.hea", surrogates=39)
    assert result.summary["methods"]["synchrogram"]["by_ratio"]["5:1"] > 85


def test_the_report_leads_with_a_signal_that_was_mostly_unusable(tmp_path):
    made = simulate("locked", duration=120)
    made.pulse[30 * 50 :] = 0
    analysis = rtsync.analyze(write_edf(tmp_path / "a.edf", made), tmp_path, surrogates=0)
    assert re.search(r"Pulse was unusable for 7\d % of the recording", words(analysis))
    assert "ECG was unusable" not in words(analysis)
