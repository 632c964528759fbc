import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtsync.errors import InputError
from rtsync.outputs.contract import Subject, Update
from rtsync.outputs.recording import xdf_writer as xdf
from rtsync.outputs.recording.recorder import Recorder, claim_folder
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, FeedInfo, RawBlock, RawStream
from tests.drivers.files.replay import (
    ECG,
    RESP,
    TIMES,
    damaged,
    is_read_or_refused,
    replay,
    with_hole,
)


def header(number, name, kind, rate, form="double64", count=1):
    fields = {"name": name, "type": kind, "channel_count": count, "nominal_srate": rate}
    return xdf.stream_header(number, xdf.element("info", fields | {"channel_format": form}))


def samples(number, values, stamps):
    return xdf.stamped_numbers(number, values[:, None], stamps, "double64")


def session(lost=(), ecg_clock=lambda second: 0):
    """Twelve seconds from LabRecorder. The ECG's computer has a clock of its own."""
    chunks = [
        xdf.file_header({}),
        header(1, "Amp", "ECG", 250),
        header(2, "Amp", "Respiration", 0),
        header(3, "Keys", "Markers", 0, "string"),
        xdf.stamped_strings(3, ["rest start"], np.array([502.5])),
    ]
    for second in range(12):
        rows = slice(250 * second, 250 * second + 250)
        clock = ecg_clock(second)
        chunks += [xdf.boundary(), xdf.clock_offset(1, 500.5 + second + clock, -clock)]
        if second not in lost:
            chunks.append(samples(1, ECG[rows], 500 + TIMES[rows] + clock))
        chunks.append(samples(2, RESP[rows][::25], 500 + TIMES[rows][::25]))
    return b"".join(chunks)


def written(folder, data):
    (folder / "session.xdf").write_bytes(data)
    return folder / "session.xdf"


@pytest.mark.parametrize("sign", [1, -1], ids=["held", "held with a changing sign"])
@pytest.mark.parametrize("packet", [1, 18], ids=["a stamp a sample", "a stamp a packet"])
def test_held_intervals_give_their_beats_and_none_in_a_loss(tmp_path, sign, packet):
    ms = np.random.default_rng(0).integers(650, 680, 300)
    ms[20:23] = 666
    beats = np.cumsum([300, *ms]) / 1000
    times = np.arange(0, beats[-1] + 0.3, 0.056)
    count = np.maximum(beats.searchsorted(times, "right") - 1, 0)
    held = np.append(0.0, ms)[count] * sign**count
    stamps = (np.arange(len(times)) // packet * packet + packet - 1) * 0.056
    kept = np.r_[:1800, 1890 : len(times)]
    chunks = [
        xdf.file_header({}),
        header(1, "ZephyrRtoR", "Misc", 17.857),
        header(2, "ZephyrResp", "Respiration", 17.857),
        samples(1, held[kept], 500 + stamps[kept]),
        samples(2, np.sin(times), 500 + times),
    ]
    found = replay(written(tmp_path, b"".join(chunks))).beats
    for start, end in ((0, 100), (107.5, 999)):
        own, true = (t[(t > start) & (t < end)] for t in (found, beats))
        assert_allclose(own, true, atol=0.12)
        assert_allclose(np.diff(own), np.diff(true), atol=1e-6)
    assert not ((found > 101.5) & (found < 105)).any()


def test_streams_that_share_a_name_and_markers_are_read(tmp_path):
    result = replay(written(tmp_path, session()), resp="Amp #2")
    assert result.rates == {"ecg": 250, "resp": 10}
    assert_allclose(result.ecg, ECG)
    assert_allclose(result.resp, RESP[::25])
    assert result.markers == [(2.5, "rest start", None)]


def test_a_short_gap_stays_a_hole(tmp_path):
    assert_allclose(replay(written(tmp_path, session(lost=[4]))).ecg, with_hole(ECG, 1000, 1250))


def test_a_clock_reset_moves_no_sample(tmp_path):
    data = session(ecg_clock=lambda second: 9000 if second < 6 else -400)
    assert_allclose(replay(written(tmp_path, data)).ecg, ECG, atol=0.01)


@pytest.mark.parametrize("cut", [1, 181, 1000, 4400])
@pytest.mark.parametrize("zeros", [b"", bytes(50)], ids=["cut", "zeroed"])
def test_a_file_cut_short_gives_what_came_before(tmp_path, cut, zeros):
    result = replay(written(tmp_path, session()[: -cut - len(zeros)] + zeros))
    assert_allclose(result.ecg[:2750], ECG[:2750])
    assert "cut short" in result.notices


def test_a_chunk_that_claims_too_much_becomes_a_hole(tmp_path):
    chunk = samples(1, ECG[1000:1250], 500 + TIMES[1000:1250])
    data = session().replace(chunk, chunk[:11] + b"\x04\xff\xff\xff\x7f" + chunk[16:])
    result = replay(written(tmp_path, data))
    assert_allclose(result.ecg, with_hole(ECG, 1000, 1250))
    assert "damaged" in result.notices


def test_an_interval_stream_stands_in_for_an_ecg(tmp_path):
    beats = np.cumsum([0.7, 0.8, 0.9] * 4)
    data = session() + header(4, "Strap", "RR", 0)
    data += samples(4, np.diff(beats, prepend=0) * 1000, 500 + beats)
    assert_allclose(replay(written(tmp_path, data), beats="Strap").beats[-12:], beats)


@pytest.mark.parametrize(
    ("chunks", "message"),
    [
        ([header(1, "a", "ECG", 250, count=10**9)], "1 to 1024"),
        ([header(n, "a", "ECG", 250) for n in range(300)], "more streams"),
        ([header(1, "a", "ECG", 250)], "no samples"),
    ],
)
def test_a_file_past_the_limits_is_refused(tmp_path, chunks, message):
    with pytest.raises(InputError, match=message):
        replay(written(tmp_path, xdf.file_header({}) + b"".join(chunks)))


def record(folder, beats=None):
    """What `--record` writes for a device with two leads, while the engine was fed the first."""
    signals = {"resp": RESP[::10]} | ({"ecg": with_hole(ECG, 9, 300)} if beats is None else {})
    rates = {role: len(values) / 12 for role, values in signals.items()}
    labels = {"resp": "Force", "ecg" if beats is None else "beats": "I"}
    info = FeedInfo(name="s", rates=rates, labels=labels, live=True)
    device = RawStream(name="Amp", kind="ECG", source_id="a", rate=250, labels=("I", "V5", "PPG"))
    recorder = Recorder(lambda notice: pytest.fail(str(notice)))
    recorder.begin(
        Subject(name="s", run="r", feed=info, settings=Settings(), recording=claim_folder(folder))
    )
    raw = RawBlock(stream=device, samples=np.column_stack([ECG, -ECG, RESP]), stamps=500 + TIMES)
    marker = {"type": "marker", "t": 2.0, "label": "N2", "duration": 3.0}
    batch = Batch(until=12, samples=signals, beats=beats, raw=[raw])
    recorder.send(Update(subject="s", batch=batch, events=[marker], resp_phase=0, lsl_origin=500))
    recorder.close()
    return folder


@pytest.mark.parametrize("labels", [{}, {"ecg": "I", "resp": "force"}])
def test_our_own_recording_replays_exactly_what_the_engine_was_fed(tmp_path, labels):
    result = replay(record(tmp_path / "bed1"), **labels)
    assert (result.info.name, result.rates) == ("s", {"ecg": 250, "resp": 25})
    assert_array_equal(result.ecg, with_hole(ECG, 9, 300))
    assert_array_equal(result.resp, RESP[::10])
    assert result.markers == [(2, "N2", 3)]


def test_another_lead_of_our_own_recording_can_be_chosen(tmp_path):
    assert_allclose(replay(record(tmp_path) / "signals.xdf", ecg="V5").ecg, -ECG)


@pytest.mark.parametrize("beats", [[0.3, 1.1, 1.2], []])
def test_recorded_beats_replay_exactly(tmp_path, beats):
    assert replay(record(tmp_path, np.array(beats))).beats.tolist() == beats


@given(
    st.lists(st.tuples(st.floats(0, 1) | st.floats(0, 0.02), st.integers(0, 255)), max_size=20),
    st.just(1) | st.floats(0, 1),
)
def test_a_damaged_file_is_read_or_refused(tmp_path, changes, keep):
    assert is_read_or_refused(written(tmp_path, damaged(session(), changes, keep)))


def test_a_trigger_channel_and_text_in_a_code_page_give_markers(tmp_path):
    codes = np.where(abs(TIMES - 3.01) < 0.012, 7.0, 0)
    more = header(4, "Port", "Trigger", 250) + samples(4, codes, 500 + TIMES)
    data = (session() + more).replace(b"rest start", "静息 start".encode("gbk"))
    assert replay(written(tmp_path, data)).markers == [(2.5, "静息 start", None), (3, "7", None)]
