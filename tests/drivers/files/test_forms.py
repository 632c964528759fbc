"""One recording, saved in any form and unit, gives the same signals and beats."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rtsync
from rtsync.errors import InputError
from tests.drivers.files import saving
from tests.drivers.files.replay import replay, save, table
from tests.drivers.files.saving import RATE, body, matlab, workbook

NOON = datetime.datetime(2024, 2, 1, 12)


def stacked(t, ecg, resp):
    return np.tile(t, 2), np.repeat(["ECG", "Resp"], len(t)), np.r_[ecg, resp]


def interleaved(*columns):
    return [column[np.argsort(columns[0], kind="stable")] for column in columns]


def eeglab_pair(folder, t, ecg, resp):
    np.column_stack([ecg, resp]).astype("<f4").tofile(folder / "a.fdt")
    return matlab(folder / "a.set", {"EEG": saving.eeglab(ecg, resp, data="old name.fdt")})


def layouts(t, ecg, resp):
    both = np.column_stack([ecg, resp])
    return {
        "vectors": {"ecg": ecg, "resp": resp[:, None], "Fs": RATE * 1.0},
        "times": {"t": t, "ecg": ecg, "resp": resp},
        "a struct": {"rec": {"ecg": ecg, "resp": resp, "info": {"srate": RATE * 1.0}}},
        "a struct each": {
            "ecg": {"values": ecg, "interval": 1 / RATE},
            "resp": {"wave": resp, "Fs": RATE * 1.0},
        },
        "a matrix": {"x": both.T, "channel_names": np.array(["ECG", "Resp"], object), "dt": 0.004},
        "acqknowledge": {
            "data": both,
            "labels": ["ECG100C", "RSP100C"],
            "units": ["mV", "Volts"],
            "isi": 4.0,
            "isi_units": "ms",
            "start_sample": 0.0,
        },
        "labchart": saving.labchart([(ecg, resp)]),
        "eeglab": saving.eeglab(ecg, resp),
    }


def as_matlab(layout, version):
    return lambda folder, *signals: matlab(folder / "a.mat", layouts(*signals)[layout], version)


def as_text(header, scale=1.0):
    return lambda folder, t, *rest: save(folder, table(t / scale, *rest, header=header))


FORMS = {
    **{
        f"matlab {version}, {layout}": as_matlab(layout, version)
        for version in ("5", "7", "7.3")
        for layout in layouts(*np.zeros((3, 1)))
    },
    "matlab 4, labchart": as_matlab("labchart", "4"),
    "minutes": as_text("Zeit/Minuten,ecg,resp", 60),
    "tics": as_text("Time_tics,ecg,resp", 2.5e-3),
    "a multiple": as_text("time [0.1 ms],ecg,resp", 1e-4),
    "a fraction": as_text("t (1/1024 s),ecg,resp", 1 / 1024),
    "a unit in a row": as_text("time,ecg,resp\nmin,whatever,furlongs", 60),
    "brackets in a row": as_text("time,ecg,resp\n(hr),(adc steps),(strain)", 3600),
    "colons": as_text("Run 1:Time(ms),Run 1:ECG,Run 1:Resp", 1e-3),
    "stacked": lambda f, *x: save(f, table(*stacked(*x), header="time,variable,value")),
    "interleaved": lambda f, *x: save(f, table(*interleaved(*stacked(*x)), header="t,what,adc")),
    "edf": lambda f, t, e, r: saving.edf(f / "a.edf", {"ECG": (e, RATE), "Resp": (r, RATE)}),
    "workbook": lambda f, *x: workbook(
        f / "a.xlsx",
        Notes=[["Subject", "Jo"], ["Age", 30]],
        Data=[["Study 7"], [], ["time", "ECG", "Resp"], *zip(*x, strict=True)],
    ),
    "workbook with dates": lambda f, t, *x: workbook(
        f / "a.xlsx",
        Data=[
            ["when", "ECG", "Resp"],
            *zip([NOON + datetime.timedelta(seconds=s) for s in t], *x, strict=True),
        ],
    ),
    "text called xlsx": lambda f, *x: save(f, table(*x), "a.xlsx"),
    "brainvision": lambda f, t, *x: saving.brainvision(f, *x),
    "eeglab with an fdt": eeglab_pair,
    "fif": lambda f, t, *x: saving.fif(f / "a_raw.fif", *x, first_samp=777),
    "packed fif": lambda f, t, *x: saving.fif(f / "a_raw.fif.gz", *x),
    "a raw": lambda f, t, *x: saving.raw(*x),
    "a mapping": lambda f, t, e, r: {"time": t, "ecg": list(e), "resp": pd.Series(r)},
    "a frame": lambda f, t, e, r: pd.DataFrame({"time [ms]": t * 1000, "ECG": e, "Resp": r}),
    "a long frame": lambda f, *x: pd.DataFrame(
        dict(zip(["time", "signal", "value"], stacked(*x), strict=True))
    ),
    "a frame with dates": lambda f, t, e, r: pd.DataFrame(
        {"ECG": e, "Resp": r}, pd.Timestamp("2024-02-01 23:59:55") + pd.to_timedelta(t, "s")
    ),
    "a frame with elapsed times": lambda f, t, e, r: pd.DataFrame(
        {"ECG": e, "Resp": r}, pd.to_timedelta(t, "s")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_gives_the_same_signals_and_beats(tmp_path, form):
    times, ecg, resp, _, beats = body(seed=list(FORMS).index(form), seconds=12)
    result = replay(FORMS[form](tmp_path, times, ecg, resp))
    assert result.rates == {"ecg": RATE, "resp": RATE}
    assert_allclose(result.resp, resp, atol=1e-4)
    assert_allclose(result.ecg, ecg, atol=1e-4)
    assert_allclose(rtsync.detect_beats(result.ecg, RATE)[-10:], beats[-10:], atol=0.005)
    assert not result.info.doubts


UNITS = {"s": 1, "ms": 1e3, "µs": 1e6, "min": 1 / 60, "1/1024 s": 1024, "samples": 500, "tics": 400}


@given(st.integers(0, 1000), st.sampled_from(list(UNITS)), st.booleans())
def test_beats_in_any_named_unit_are_the_same(tmp_path, seed, unit, as_intervals):
    beats = body(seed, seconds=12)[-1]
    values, name = (np.diff(beats), "RR") if as_intervals else (beats, "R peaks")
    result = replay(
        save(tmp_path, table(values * UNITS[unit], header=f"{name} ({unit})")), rate=500
    )
    assert_allclose(result.beats, beats - as_intervals * beats[0], atol=1e-9)


def test_each_array_and_each_file_may_have_its_own_rate(tmp_path):
    _, ecg, resp, *_ = body()
    arrays = {"ecg": ecg, "belt": resp[::10]}
    files = [save(tmp_path, table(x, header=None), f"{name}_1.txt") for name, x in arrays.items()]
    for result in (
        replay(arrays, rates={"ecg": RATE, "belt": 25}),
        replay(matlab(tmp_path / "a.mat", arrays | {"fs": RATE, "fs_resp": 25, "resp_rate": 15})),
        replay(*files, rate=RATE, rates={"BELT*": 25}),
        replay(*files, rates={"ecg_1": RATE, str(files[1]): 25}),
    ):
        assert result.rates == {"ecg": RATE, "resp": 25}
        assert_array_equal(result.resp, resp[::10])


def test_arrays_may_hold_peaks_as_sample_numbers(tmp_path):
    _, _, resp, _, beats = body()
    variables = {"rpeaks": np.rint(beats * RATE), "resp": resp, "fs": RATE}
    assert_allclose(replay(matlab(tmp_path / "a.mat", variables)).beats, beats)


def test_neurokit_frames_give_their_raw_signals_and_stay_untouched():
    _, ecg, resp, *_ = body()
    ecg[5] = np.inf
    columns = {"ECG_Clean": -ecg, "ECG_Raw": ecg, "ECG_Rate": 70.0, "RSP_RVT": 1.0, "RSP_Raw": resp}
    frame = pd.DataFrame(columns | {"Condition": np.repeat(["rest", "task"], len(ecg) // 2)})
    result = replay(frame, rate=RATE)
    assert result.info.labels == {"ecg": "ECG_Raw", "resp": "RSP_Raw"}
    assert result.markers == [(0, "rest", None), (20, "task", None)]
    assert np.isinf(frame["ECG_Raw"][5])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.zeros(9), "arrays by name"),
        ({"ecg": [[1], [1, 2]]}, "not an array of real numbers"),
        ({"ecg": np.arange(9) % 2}, "--rate"),
        ({}, "no arrays of samples"),
        (pd.DataFrame(), "0 channels"),
    ],
)
def test_other_data_are_refused_with_the_cause(data, message):
    with pytest.raises(InputError, match=message):
        replay(data)


def test_a_scanner_log_gives_each_lead_and_lines_up_with_another(tmp_path):
    _, ecg, resp, *_ = body(rate=400, seconds=10)

    def log(kind, step, first, **channels):
        rows = [
            f"{first + step * i:13} {name:>8} {2000 + 999 * x:6.0f} {'TRIGGER' * (i % 99 == 0)}"
            for name, values in channels.items()
            for i, x in enumerate(values[::step])
        ]
        head = f"UUID = 0\nLogDataType = {kind}\nSampleTime  = {step}\n\n"
        text = head + "ACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL\n\n" + "\n".join(rows)
        return save(tmp_path, text, f"Physio_{kind}.log")

    result = replay(
        log("ECG", 1, 10**7, ECG1=ecg * 0, ECG2=ecg), log("RESP", 8, 10**7 + 400, RESP=resp)
    )
    assert (result.rates, result.info.time_of_day) == ({"ecg": 400, "resp": 50}, 25_000)
    assert_allclose(result.ecg, 2000 + 999 * ecg, atol=0.51)
    assert np.isnan(result.resp).sum() == 50


def test_polar_files_give_intervals_but_not_heart_rates(tmp_path):
    text = "[Params]\nStartTime=10:00:00.0\nInterval=238\n[HRZones]\n190\n170\n\n[HRData]\n"
    text += "800\n750\n900\n\n[Trip]\n87\n1400\n"
    assert_allclose(replay(save(tmp_path, text, "a.hrm")).beats, [0, 0.8, 1.55, 2.45])
    with pytest.raises(InputError, match="Polar file of heart rates"):
        replay(save(tmp_path, text.replace("238", "5"), "a.hrm"))


def test_an_event_log_gives_only_its_intervals_and_its_notes(tmp_path):
    beats = body()[-1]
    rows = [(beats[3], "Marker", "task")]
    for t, interval in zip(beats[1:], np.diff(beats) * 1000, strict=True):
        rows += [(t, "InterBeatInterval", interval), (t, "HeartRate", 600), (t, "Battery", 900)]
    result = replay(save(tmp_path, table(*zip(*sorted(rows), strict=True), header="t,event,value")))
    assert_allclose(np.unique(result.beats.round(6)), beats)
    assert result.markers == [(round(beats[3], 3), "task", None)]
