"""rtsync beside sleepecg, NeuroKit2 and meegkit: `python -m benchmarks.compare DATA`.

Needs the `benchmarks` extra. docs/development.md describes the data folder.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import rtsync
from benchmarks import accuracy, bodies, peers, records, speed
from benchmarks.speed import Row

FOLDERS = ("mitdb", "nstdb", "bidmc", "marsh", "reference", "capnobase", "infant", "animals")


def best(tools: dict[str, dict], score: Callable, style: str, choose: Callable = max) -> str:
    results = []
    for tool, settings in tools.items():
        value, name = choose((score(setting), name) for name, setting in settings.items())
        results.append(f"{tool} {style.format(value)}" + f" ({name})" * (len(settings) > 1))
    return "; ".join(results)


def beat_rows(data: Path) -> Iterator[Row]:
    clean = records.arrhythmia_records(data)
    for measure, target, labelled in [
        ("Beat F1, MIT-BIH", "≥ 0.996", clean),
        ("Beat F1 with electrode motion at 6 dB", "≥ 0.978", accuracy.in_motion(clean, data)),
    ]:
        score = partial(accuracy.beat_f1, labelled=labelled)
        yield (
            measure,
            target,
            f"{score(rtsync.detect_beats):.4f}",
            best(peers.BEAT_FINDERS, score, "{:.4f}"),
        )

    def timing(detect: accuracy.Finder) -> float:
        return 1e3 * accuracy.timing_spread(detect)

    theirs = best(peers.BEAT_FINDERS, timing, "{:.2f} ms", min)
    yield "Beat timing at 125 Hz, SD", "≤ 1.5 ms", f"{timing(rtsync.detect_beats):.2f} ms", theirs
    delay = f"{1e3 * accuracy.decision_delay(clean):.0f} ms"
    yield "R peak to decision, median", "", delay, "offline"
    flags = "{:.2f}, {:.2f}".format(*accuracy.ectopic_agreement(clean))
    yield "`ectopic` flag: sensitivity, specificity", "", flags, ""


def breathing_rows(data: Path) -> Iterator[Row]:
    sets = {name: records.breathing_records(data, name.lower()) for name in ("BIDMC", "MARSH")}
    at_maxima = list(filter(accuracy.is_marked_at_maxima, sets["BIDMC"]))
    subset = f"the {len(at_maxima)} of {len(sets['BIDMC'])} BIDMC records marked at maxima"
    for name, recordings in {**sets, subset: at_maxima}.items():
        score = partial(accuracy.breath_f1, recordings=recordings)
        theirs = best(peers.BREATH_FINDERS, score, "{:.4f}")
        yield f"Breath F1, {name}", "≥ 0.975", f"{score(accuracy.our_breaths):.4f}", theirs
    for name, recordings in sets.items():
        score = partial(accuracy.phase_error, recordings=recordings)
        theirs = best(peers.NOW_PHASES, score, "{:.2f} rad", min)
        yield f"Now phase, {name}", "≤ 0.25 rad", f"{score(accuracy.our_now_phase):.3f} rad", theirs
        yield (
            f"Settled phase, {name}",
            "≤ 0.05 rad",
            f"{score(accuracy.our_settled_phase):.3f} rad",
            "",
        )
    everyone = sets["BIDMC"] + sets["MARSH"]
    for method, target in [("synchrogram", "≥ 0.9"), ("lambda", ""), ("slow_wave", "")]:
        overlap = f"{accuracy.raw_overlap(everyone, method):.3f}"
        yield f"`{method}` from raw signals, overlap with offline", target, overlap, ""
    overlap = f"{accuracy.slow_wave_overlap(everyone):.4f}"
    yield "`slow_wave` from the reference's beats", "≥ 0.9", overlap, ""


def body_rows(data: Path) -> Iterator[Row]:
    capnobase = records.labelled_records(data, "capnobase")
    for measure, target, f1, ours, tools in [
        ("Pulse F1", "≥ 0.9990", bodies.pulse_f1, bodies.our_pulses, peers.PULSE_FINDERS),
        (
            "Breath F1 from CO2",
            "≥ 0.975",
            bodies.co2_f1,
            accuracy.our_breaths,
            peers.BREATH_FINDERS,
        ),
    ]:
        score = partial(f1, recordings=capnobase)
        yield f"{measure}, CapnoBase", target, f"{score(ours):.4f}", best(tools, score, "{:.4f}")
    infants = records.labelled_records(data, "infant")
    yield "Breath F1, infant", "≥ 0.95", f"{bodies.infant_f1(infants):.4f}", ""
    for animal in records.labelled_records(data, "animals"):
        yield f"Beat F1, {animal.name}", "≥ 0.995", f"{bodies.animal_f1(animal):.4f}", ""
    bidmc = records.breathing_records(data, "bidmc")
    for name, recordings in [("CapnoBase", capnobase), ("BIDMC", bidmc)]:
        jitter = f"{1e3 * bodies.pulse_jitter(recordings):.1f} ms"
        yield f"Pulse beats against R peaks, SD, {name}", "", jitter, ""
    locked = [r for r in bidmc if r.name == "bidmc18"]
    for name, recordings in [("bidmc18", locked), ("CapnoBase", capnobase), ("BIDMC", bidmc)]:
        for method in ("synchrogram", "lambda"):
            pulse, ecg = (
                np.mean([bodies.locked_percent(r, source, method) for r in recordings])
                for source in ("pulse", "ecg")
            )
            yield f"`{method}` from pulse beats, {name}", "", f"{pulse:.1f} %", f"ECG {ecg:.1f} %"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["beats", "breathing", "bodies", "speed"])
    options = parser.parse_args()
    for folder in FOLDERS:
        if not (options.data / folder).is_dir():
            parser.error(f"{options.data} has no folder {folder}; see docs/development.md")
    for name, rows in {
        "beats": beat_rows,
        "breathing": breathing_rows,
        "bodies": body_rows,
        "speed": speed.rows,
    }.items():
        if options.only in (None, name):
            speed.print_table(speed.HEADER, rows(options.data))


if __name__ == "__main__":
    main()
