"""RMSSD, SDNN and RSA beside NeuroKit2's, on the same beats of the MARSH recordings.

python -m benchmarks.standard_measures DATA
"""

import sys
import warnings
from pathlib import Path

import edfio
import numpy as np

import rtsync

_MEASURES = ("rmssd", "sdnn", "rsa")


def neurokits(beats, resp, rate):
    """In seconds. It finds the breaths itself, and RSA is the median of its peak-to-trough."""
    with warnings.catch_warnings(action="ignore"):
        import neurokit2
        from neurokit2.hrv.hrv_rsa import _hrv_rsa_p2t

        times = neurokit2.hrv_time(np.round(beats * 1e6).astype(int), 1_000_000).loc[0]
        marks = neurokit2.rsp_peaks(neurokit2.rsp_clean(resp, rate), rate)[1]
        troughs, peaks = marks["RSP_Troughs"], marks["RSP_Peaks"]
        # The public function wants beats on the breathing's coarse samples, and gives a mean.
        each = [
            _hrv_rsa_p2t(troughs[i : i + 2], beats * rate, rate, rsp_peaks=peaks[i : i + 1])
            for i in range(len(troughs) - 1)
        ]
    rsa = np.nanmedian([one["RSA_P2T_Mean"] for one in each])
    return dict(
        zip(_MEASURES, np.array([times["HRV_RMSSD"], times["HRV_SDNN"], rsa]) / 1000, strict=True)
    )


def main(data):
    print("rtsync over NeuroKit2:  RMSSD   SDNN    RSA  ectopic beats")
    for path in sorted((data / "marsh").glob("*.edf")):
        result = rtsync.analyze(path, resp="Resp impedance", surrogates=0)
        resp = edfio.read_edf(path).get_signal("Resp impedance")
        peer = neurokits(result.beats["t"].to_numpy(), resp.data, resp.sampling_frequency)
        ratios = "".join(f"{result.summary[name] / peer[name]:7.3f}" for name in _MEASURES)
        print(f"{path.stem:22}{ratios}{result.summary['ectopic']:5}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
