import pickle
from dataclasses import asdict

import edfio
import mne
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

import rtsync
from rtsync_drivers.simulator import simulate
from tests.analysis.support import LOCKED
from tests.support import ROOT

QUICK = {"surrogates": 19, "report": False}
NAMES = ("subject", "sources", "channels", "notices", "source_id", "files", "stamp")


def assert_same(one, other):
    for name in ("beats", "breaths", "indices"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)
    assert one.episodes == other.episodes
    assert len(one.episodes) > 0
    first, second = ({k: v for k, v in a.summary.items() if k not in NAMES} for a in (one, other))
    assert first == second


@pytest.fixture(scope="module")
def frame():
    made = simulate("locked", 150, ecg_rate=125, resp_rate=125)
    return pd.DataFrame({"ecg": made.ecg, "resp": made.resp}).round(5)


@pytest.fixture(scope="module")
def from_file(frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("frame")
    frame.to_csv(folder / "a.csv", index=False)
    return rtsync.analyze(folder / "a.csv", folder, rate=125, **QUICK)


def test_a_frame_gives_what_its_file_gives(frame, from_file):
    assert_same(rtsync.analyze(frame, rate=125, **QUICK), from_file)


def test_of_neurokits_columns_the_raw_signals_are_taken(frame, from_file):
    beats = (frame["ecg"] > 0.8).astype(int)
    columns = {
        "ECG_Clean": frame["ecg"].rolling(9, min_periods=1).mean(),
        "ECG_Raw": frame["ecg"],
        "ECG_Rate": 60 + frame["resp"],
        "ECG_R_Peaks": beats,
        "ECG_P_Peaks": beats.shift(-20, fill_value=0),
        "RSP_RVT": frame["resp"].abs(),
        "RSP_Clean": frame["resp"].shift(40, fill_value=0),
        "RSP_Raw": frame["resp"],
        "RSP_Phase": (frame["resp"] > 0).astype(float),
    }
    assert_same(rtsync.analyze(pd.DataFrame(columns), rate=125, **QUICK), from_file)


def test_arrays_with_a_rate_each_give_what_their_file_gives():
    signals = edfio.read_edf(LOCKED).signals
    arrays = {signal.label: signal.data for signal in signals}
    rates = {signal.label: signal.sampling_frequency for signal in signals}
    assert_same(rtsync.analyze(arrays, rate=rates, **QUICK), rtsync.analyze(LOCKED, **QUICK))


def test_a_raw_gives_what_its_file_gives_and_its_bad_spans_are_left_out(frame, tmp_path):
    info = mne.create_info(["ECG", "Resp"], 125, ["ecg", "resp"])
    raw = mne.io.RawArray(frame.to_numpy().T.copy(), info, first_samp=500, verbose=False)
    raw.set_annotations(mne.Annotations([0, 100], [90, 20], ["rest", "BAD_motion"]))
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose=False)
    result = rtsync.analyze(raw, **QUICK)
    assert_same(result, rtsync.analyze(tmp_path / "a_raw.fif", **QUICK))
    assert (list(result.summary["spans"]), result.summary["bad"]) == (["rest"], 20)
    assert not result.beats["t"].between(100, 120).any()
    assert np.isfinite(raw.get_data()).all()


def test_the_frames_are_the_files(from_file):
    for name in ("beats", "breaths", "indices"):
        written = pd.read_csv(from_file.folder / f"{name}.csv", dtype=float)
        pd.testing.assert_frame_equal(getattr(from_file, name), written, rtol=0, atol=1e-6)


def test_a_result_is_still_a_plain_value(from_file):
    assert list(asdict(from_file)) == ["summary", "episodes", "folder", "report"]
    copy = pickle.loads(pickle.dumps(from_file))
    assert copy == from_file
    assert copy.beats.equals(from_file.beats)


def test_nameless_arrays_do_not_replace_each_others_results(frame, tmp_path):
    parts = (frame[:5000], frame[5000:10000], frame[:5000])
    folders = [rtsync.analyze(part, tmp_path, rate=125, **QUICK).folder.name for part in parts]
    assert folders == ["data", "data-2", "data"]


def test_a_heart_alone_is_shown_and_plotted_with_its_name_as_text(frame):
    result = rtsync.analyze(frame[["ecg"]], rate=125, subject="<b>$\\x$")
    assert "&lt;b&gt;" in result._repr_html_()
    assert "RMSSD" in result._repr_html_()
    figure = result.plot()
    assert [axes.get_ylabel() for axes in figure.axes] == ["Beats/min"]
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.DataFrame({"ecg": np.zeros(900), "resp": np.zeros(900)}), {}, "rate"),
        (np.zeros(900), {"rate": 250}, "DataFrame"),
        (None, {}, "No recording"),
        (LOCKED, {"markers": [("bad", 3)]}, "A marker is"),
    ],
)
def test_data_that_cannot_be_read_is_explained(data, options, message):
    with pytest.raises(rtsync.InputError, match=message):
        rtsync.analyze(data, **options)


def test_the_example_notebook_runs():
    notebook = nbformat.read(ROOT / "examples" / "notebook.ipynb", 4)
    place = {"metadata": {"path": ROOT / "examples"}}
    arguments = ["--ip=127.0.0.1", "--HistoryManager.enabled=False"]
    nbclient.NotebookClient(notebook, resources=place, extra_arguments=arguments).execute()
    shown = [output["data"] for cell in notebook.cells for output in cell.get("outputs", ())]
    assert "locked at 4:1" in shown[0]["text/html"]
    assert sum("image/png" in data for data in shown) == 1
    assert "second half" in shown[-1]["text/plain"]
