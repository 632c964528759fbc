"""One recording of our own making, and the ways in which programs would save it."""

import edfio
import h5py
import numpy as np
import openpyxl
from scipy.io import savemat

RATE = 250


def body(seed=0, seconds=40, rate=RATE):
    """Times, ECG, breathing, pulse wave and the true beats."""
    rng = np.random.default_rng(seed)
    times = np.arange(seconds * rate) / rate
    beats = np.cumsum(rng.uniform(0.7, 0.9, 2 * seconds)) - 0.4
    beats = np.round(beats[beats < seconds - 0.3] * rate) / rate
    lags = times[:, None] - beats
    ecg = (np.exp(-((lags / 0.012) ** 2)) + 0.2 * np.exp(-(((lags - 0.25) / 0.05) ** 2))).sum(
        axis=1
    )
    late = np.maximum(lags - 0.15, 0) / 0.09
    pulse = (late**2 * np.exp(-late)).sum(axis=1)
    ecg += rng.normal(0, 0.01, len(times))
    return times, *(np.round(x, 3) for x in (ecg, np.sin(times * 1.6), pulse)), beats


def edf(path, signals, annotations=None, starttime=None):
    """`signals` are samples and their rate, by label."""
    made = [
        edfio.EdfSignal(np.asarray(x, float), rate, label=label)
        for label, (x, rate) in signals.items()
    ]
    marks = annotations and [edfio.EdfAnnotation(*mark) for mark in annotations]
    edfio.Edf(made, annotations=marks, starttime=starttime).write(path)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def matlab(path, variables, version="5"):
    if version != "7.3":
        savemat(
            path, variables, False, "4" if version == "4" else "5", do_compression=version == "7"
        )
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _store(group, name, value):
    def references(items):
        pool = group.file.require_group("#refs#")
        return np.array([[_store(pool, str(len(pool)), x).ref] for x in items], h5py.ref_dtype)

    array = np.asarray(value)
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _store(node, field, item)
    elif array.dtype.names:
        node, kind = group.create_group(name), "struct"
        for field in array.dtype.names:
            node[field] = references(array[field])
    elif array.dtype.kind == "O":
        node, kind = group.create_dataset(name, data=references(array)), "cell"
    elif array.dtype.kind == "U":
        rows = np.atleast_1d(array)
        codes = [[ord(c) for c in row.ljust(max(map(len, rows)))] for row in rows]
        node, kind = group.create_dataset(name, data=np.array(codes, "u2").T), "char"
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(array).T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def labchart(blocks, **more):
    """`blocks` are pairs of ECG and breathing."""
    sizes = np.array([[len(x) for x in block] for block in blocks], float)
    ends = np.cumsum(sizes).reshape(sizes.shape)
    return {
        "data": np.concatenate([x for block in blocks for x in block]),
        "titles": ["ECG ", "Belt"],
        "datastart": (ends - sizes + 1).T,
        "dataend": ends.T,
        "samplerate": (RATE * sizes / sizes[:, :1]).T,
        **more,
    }


def eeglab(ecg, resp, events=(("x", 1.0, 0.0),), data=None):
    return {
        "data": data or np.array([ecg, resp], "f4"),
        "srate": float(RATE),
        "nbchan": 2.0,
        "pnts": float(len(ecg)),
        "trials": 1.0,
        "chanlocs": np.array([("ECG",), ("Resp",)], [("labels", "O")]),
        "event": np.array(list(events), [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }


def brainvision(folder, ecg, resp, markers=(), encoding="utf-8"):
    np.column_stack([ecg, resp]).astype("<f4").tofile(folder / "a.eeg")
    common = "\n\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
    lines = "".join(f"Mk{number}={mark}\n" for number, mark in enumerate(markers, 1))
    marks = f"Brain Vision Data Exchange Marker File, Version 1.0{common}[Marker Infos]\n{lines}"
    (folder / "a.vmrk").write_bytes(marks.encode(encoding))
    (folder / "a.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0{common}MarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        f"SamplingInterval={10**6 // RATE}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=ECG,,1,V\nCh2=Resp,,1,V\n"
    )
    return folder / "a.vhdr"


def raw(ecg, resp, triggers=None, first_samp=0):
    import mne

    rows = [ecg, resp, np.zeros(len(ecg)) if triggers is None else triggers]
    info = mne.create_info(["EXG1", "Belt", "STI 014"], RATE, ["ecg", "misc", "stim"])
    return mne.io.RawArray(np.array(rows), info, first_samp, verbose="error")


def fif(path, *signals, **options):
    raw(*signals, **options).save(path, overwrite=True, verbose="error")
    return path
