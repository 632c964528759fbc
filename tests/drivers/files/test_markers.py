"""Markers, seams and spans, in each format that has them."""

import datetime
from types import SimpleNamespace

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtsync.analysis.spans import labelled_spans
from rtsync.errors import InputError
from rtsync.sources.contract import FeedInfo
from rtsync.sources.registry import file_reader
from rtsync_drivers.files import biopac
from rtsync_drivers.files.wfdb_record import wfdb
from tests.drivers.files import saving
from tests.drivers.files.replay import replay, save, table
from tests.drivers.files.saving import RATE, body, matlab

TIMES, ECG, RESP, _, BEATS = body(seconds=20)
CODES = np.where(abs(TIMES - 2.01) < 0.012, 5, 0) + np.where(abs(TIMES - 7.01) < 0.012, 12, 0)
HALF = len(ECG) // 2


def in_two_pieces(folder, form):
    """The second starts 3 s after the first has ended, and has `go` 1 s into it."""
    if form == "brainvision":
        segment = "New Segment,,{},1,0,202402011000{:02}000000"
        marks = [segment.format(1, 0), segment.format(HALF + 1, 13), f"Comment,go,{HALF + 251},1,0"]
        return saving.brainvision(folder, ECG, RESP, marks)
    if form == "eeglab":
        events = [("boundary", HALF + 0.5, 3.0 * RATE), ("go", HALF + 251.0, 0.0)]
        return matlab(folder / "a.set", saving.eeglab(ECG, RESP, events), "7.3")
    blocks = [(ECG[:HALF], RESP[:HALF]), (ECG[HALF:], RESP[HALF:])]
    more = {"com": [[-1, 2, 250, 1, 1.0]], "comtext": ["go"], "tickrate": [250.0, 250.0]}
    days = 739_283 + np.array([36_000, 36_013]) / 86_400
    return matlab(folder / "a.mat", saving.labchart(blocks, blocktimes=days, **more), "4")


@pytest.mark.parametrize("form", ["brainvision", "eeglab", "labchart"])
def test_pieces_get_their_gap_back_and_markers_move_with_them(tmp_path, form):
    result = replay(in_two_pieces(tmp_path, form))
    assert_allclose(result.ecg, np.r_[ECG[:HALF], [np.nan] * 3 * RATE, ECG[HALF:]], atol=1e-6)
    assert result.markers == [(14, "go", None)]


def test_appended_biopac_segments_get_their_gap_back(data, monkeypatch):
    read = biopac.bioread.read

    def with_a_segment(*arguments):
        file = read(*arguments)
        first = file.event_markers[0]
        since = (2**32 - first.sample_index) / 2000 + 10 + 7
        made = first.date_created_utc + datetime.timedelta(seconds=since)
        file.event_markers.append(
            SimpleNamespace(sample_index=20_000, text="2", type_code="apnd", date_created_utc=made)
        )
        return file

    monkeypatch.setattr(biopac.bioread, "read", with_a_segment)
    result = replay(data / "formats" / "physio-5.0.1-c.acq")
    assert np.flatnonzero(np.isnan(result.ecg)).tolist() == list(range(10_000, 17_000))
    assert result.markers[-1] == (26.614, "Deep Breath 3", None)


def test_a_fif_file_gives_its_annotations_and_triggers(tmp_path):
    raw = saving.raw(ECG, RESP, CODES, first_samp=1000)
    raw.annotations.append([5, 14, 14], [2, 0, 0], ["BAD_move", "BAD boundary", "EDGE boundary"])
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    result = replay(tmp_path / "a_raw.fif")
    assert result.markers == [(1, "BAD_move", 2), (2, "5", None), (7, "12", None)]
    assert np.isnan(result.ecg[10 * RATE : 11 * RATE]).all()


@pytest.mark.parametrize("rest", [0, 0xFF00])
def test_the_status_channel_of_a_bdf_gives_markers(tmp_path, rest):
    whole = {"physical_range": (-(2**23), 2**23 - 1), "digital_range": (-(2**23), 2**23 - 1)}
    status = CODES + rest + (TIMES > 4) * 2.0**20 - 2**23
    signals = [edfio.BdfSignal(ECG, RATE, label="ECG")]
    edfio.Bdf([*signals, edfio.BdfSignal(status, RATE, label="Status", **whole)]).write(
        tmp_path / "a.bdf"
    )
    assert replay(tmp_path / "a.bdf").markers == [(2, "5", None), (7, "12", None)]


TEXTS = [
    ("gbk", ["静息", "心算"]),
    ("gbk", ["坐"]),
    ("gbk", ["深呼吸1", "站立"]),
    ("cp932", ["安静", "暗算"]),
    ("cp932", ["テスト"]),
    ("cp949", ["휴식", "암산"]),
    ("cp1251", ["покой", "счёт"]),
    ("cp1251", ["проба"]),
    ("cp1252", ["Übung", "Größe"]),
    ("cp1252", ["à jeun", "été"]),
    ("utf-8", ["Übung", "静息"]),
]


@pytest.mark.parametrize(("encoding", "texts"), TEXTS)
def test_marker_text_is_read_in_its_code_page(tmp_path, encoding, texts):
    # The table's first such text comes long after the part that shows its layout.
    notes = [""] * 3000 + texts
    rows = np.arange(len(notes))
    text = table(
        rows / RATE, rows % 7, ["x" * 90] * len(rows), notes, header="time,ecg,file,marker"
    )
    stand_ins = [str(i) * len(x.encode(encoding)) + "#" for i, x in enumerate(texts)]
    edf = saving.edf(
        tmp_path / "a.edf", {"ECG": (ECG, RATE)}, [(i, None, x) for i, x in enumerate(stand_ins)]
    )
    for stand_in, real in zip(stand_ins, texts, strict=True):
        edf.write_bytes(
            edf.read_bytes().replace(f"{stand_in}\x14".encode(), f"{real} \x14".encode(encoding))
        )
    marks = [f"Comment,{x},{i + 1},1,0" for i, x in enumerate(texts)]
    for path in (
        save(tmp_path, text, encoding=encoding),
        edf,
        saving.brainvision(tmp_path, ECG, RESP, marks, encoding),
    ):
        assert [label for _, label, _ in replay(path, step=200).markers] == texts, path


@pytest.mark.parametrize("label", ["task", "Übung", "静息"])
@pytest.mark.parametrize("stray", [b"\xff", b"\x81", b"\xa0"])
def test_one_stray_byte_neither_garbles_nor_splits_a_label(tmp_path, label, stray):
    text = table(TIMES, ECG, [label] * len(ECG), header="time,ecg,condition").encode()
    (tmp_path / "a.csv").write_bytes(text.replace(b"\n4.0,", stray + b"\n4.0,"))
    assert {label for _, label, _ in replay(tmp_path / "a.csv").markers} == {label}


def spans_in(path, **about):
    recording = FeedInfo(name="", rates={}, labels={}, **{"duration": 120.0} | about)
    markers = file_reader().read_spans(path, recording)
    return {label: within.tolist() for label, within in labelled_spans(markers, 120).items()}


NIGHT = {"W": [[0, 30]], "N2": [[30, 90]], "R": [[90, 120]]}
EVENT = (
    "<ScoredEvent><EventConcept>{}</EventConcept><Start>{}</Start><Duration>{}</Duration>"
    "</ScoredEvent>"
)
NSRR = [
    ("Recording Start Time", 0, 120),
    ("Wake|0", 0, 30),
    ("Stage 2 sleep|2", 30, 60),
    ("REM sleep|5", 90, 30),
]
HYPNOGRAMS = {
    "a.txt": "W\nN2\nN2\nR\n",
    "b.txt": "Scored by a program\nepoch\tstage\n1\tWake\n2\tS2\n3\tS2\n4\tREM\n",
    "c.txt": "epoch length: 15 s\n" + "W\n" * 2 + "N2\n" * 4 + "R\n" * 2,
    "a.xml": f"<PSGAnnotation>{''.join(EVENT.format(*row) for row in NSRR)}</PSGAnnotation>",
    "b.xml": "<CMPStudyConfig><SleepStages>"
    + "".join(f"<SleepStage>{code}</SleepStage>" for code in "0225")
    + "</SleepStages></CMPStudyConfig>",
    "total.csv": "stage,start,end\nW,0,30\nN2,30,90\nR,90,120\nTotal,0,120\nMean,,40\n",
    "events.csv": "time,stage\n0,W\n30,N2\n40,nurse\n50,arousal\n90,R\n",
    "clock.csv": "start,stage\n23:59:00,W\n23:59:30,N2\n00:00:30,R\n",
    "dated.csv": "stage,start,end\nW,1/2/2024 11:59:00 PM,1/2/2024 11:59:30 PM\n"
    "N2,1/2/2024 11:59:30 PM,2/2/2024 12:00:30 AM\nR,2/2/2024 12:00:30 AM,\n",
    "elapsed.csv": "start,stage\n0:00:00,W\n0:00:30,N2\n0:01:30,R\n",
    "minutes.csv": "Stage,Start time (Minuten)\nW,0\nN2,0.5\nR,1.5\n",
    "sub-1_events.tsv": "onset\tduration\ttrial_type\n-5\t30\tW\n25\t60\tN2\n85\t30\tR\n",
}


@pytest.mark.parametrize("name", HYPNOGRAMS)
def test_any_hypnogram_gives_the_same_stages(tmp_path, name):
    assert spans_in(save(tmp_path, HYPNOGRAMS[name], name), time_of_day=86_340, start=-5) == NIGHT


def test_stages_may_be_in_an_edf_a_workbook_or_wfdb_annotations(tmp_path):
    stages = [(10, 30, "Sleep stage W"), (40, 60, "Sleep stage 2"), (100, 30, "Sleep stage R")]
    edf = saving.edf(tmp_path / "a.edf", {}, stages, datetime.time(21, 59, 50))
    book = saving.workbook(
        tmp_path / "a.xlsx", S=[("stage", "start"), ("W", 0), ("N2", 30), ("R", 90)]
    )
    notes = ["W", "2 OA", "2", "R"]
    wfdb.wrann(
        "a", "st", np.arange(4) * 7500, ['"'] * 4, aux_note=notes, fs=250, write_dir=str(tmp_path)
    )
    for path in (edf, book, tmp_path / "a.st"):
        assert spans_in(path, time_of_day=22 * 3600) == NIGHT
    with pytest.raises(InputError, match="--spans"):
        replay(edf)


def test_clock_times_soon_after_midnight_are_not_taken_for_elapsed_ones(tmp_path):
    path = save(tmp_path, "start,stage\n00:10:00,W\n00:10:30,N2\n00:11:30,R\n")
    assert spans_in(path, time_of_day=600, duration=28_800) == NIGHT
    with pytest.raises(InputError, match="does not say when it began"):
        spans_in(path)
    with pytest.raises(InputError, match="both as times of day and as elapsed"):
        spans_in(path, time_of_day=300, duration=28_800)


def test_epochs_of_another_length_are_not_taken_for_30_seconds(tmp_path):
    with pytest.raises(InputError, match="epoch length 10"):
        spans_in(save(tmp_path, "W\nN2\n" * 6))


def test_wfdb_annotations_give_beats_and_rhythms(tmp_path):
    folder = {"write_dir": str(tmp_path)}
    signals = np.column_stack([ECG, RESP])
    wfdb.wrsamp("a", RATE, ["mV", "V"], ["II", "Resp"], signals, fmt=["16"] * 2, **folder)
    marks = [(0, "+", "(N"), (2501, "+", "(AFIB"), (2600, "~", "")]
    marks += [(round(t * RATE), "NV"[i % 2], "") for i, t in enumerate(BEATS)]
    samples, symbols, notes = map(list, zip(*sorted(marks), strict=True))
    wfdb.wrann("a", "atr", np.array(samples), symbols, aux_note=notes, **folder)
    assert replay(tmp_path / "a.hea").info.beats_from == "ecg"
    assert_allclose(replay(tmp_path / "a.hea", beats="atr").beats, BEATS)
    assert_allclose(replay(tmp_path / "a.atr", tmp_path / "a.hea", beats="a.atr").beats, BEATS)
    assert spans_in(tmp_path / "a.atr") == {"N": [[0, 10.004]], "AFIB": [[10.004, 120]]}
