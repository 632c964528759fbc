"""Break a running lab, and count lost episode events, lost alerts and false episodes.

    python -m benchmarks.fault_drill [--quick]

One monitor watches four simulated people on real LSL outlets and publishes to a real Mosquitto.
The broker is killed. While it is down, two devices are killed and two ECG leads come off. All come
back, and at last the monitor itself is killed and started again. Exits with 1 on any failure.

An episode event is lost if the monitor issued it and the subscriber never heard it. An episode is
false if it reaches into a fault, or if the engine sees nothing like it in the undisturbed signal.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.loopback import RATE, compile_first, private_lsl, python, send, simulated
from rtsync.methods import METHODS
from tests.mosquitto import Mosquitto, Subscriber
from tests.support import wait_until

SCENARIOS = {"steady": "locked", "stream": "locked", "lead": "locked", "unlocked": "unlocked"}
KILLED = ("stream", "unlocked")
LEAD_OFF = ("lead", "unlocked")
LOCKED = ("steady", "stream", "lead")
SIGNAL_LENGTH = 900.0
FAULT_LENGTH = 6.0
EDGE = 1.0  # seconds that an episode may reach into a fault, as its last beat is not exact
# Shorter windows, so that an episode is confirmed in about 25 s instead of 55.
QUICK = f"[{METHODS[0].name}]\nwindow = 12\nmin_duration = 6\n"


@dataclass
class Evidence:
    """Times are on the LSL clock."""

    epoch: float
    faults: dict[str, list[tuple[float, float]]]
    issued: list[dict]  # by the monitor, on its standard output
    heard: list[dict]
    in_outage: int  # episode events issued while the broker was down
    offline: list[str]
    unrecorded: float  # the most seconds missing from the end of a recording
    overwritten: bool
    lost_alerts: int


def device(name: str, epoch: float, loose: Path) -> None:
    """The lead is off while the file `loose` exists."""
    signals = simulated(SCENARIOS[name], SIGNAL_LENGTH)
    for _ in send(name, signals.ecg, signals.resp, epoch, lead_off=loose.exists):
        pass


class Lab:
    def __init__(self, folder: Path, stack: ExitStack, settings: str) -> None:
        import pylsl

        self.folder, self._stack, self.now = folder, stack, pylsl.local_clock
        self.broker = stack.enter_context(Mosquitto(folder))
        self.heard = stack.enter_context(Subscriber(self.broker.port))
        self.epoch = self.now()
        self.devices = {name: self.start_device(name) for name in SCENARIOS}
        tables = (f'[[subject]]\nname = "{name}"\nsources = "lsl:{name}"\n' for name in SCENARIOS)
        (folder / "lab.toml").write_text(settings + "".join(tables))

    def start_device(self, name: str) -> subprocess.Popen:
        arguments = ["--device", name, self.epoch, self.folder / f"{name}.loose"]
        return self._stack.enter_context(python("-m", "benchmarks.fault_drill", *arguments))

    def start_monitor(self, log: str) -> subprocess.Popen:
        options = ["--config", self.folder / "lab.toml", "--record", self.folder / "recordings"]
        options += ["--mqtt", self.broker.url, "--jsonl", "--no-window"]
        with (self.folder / log).open("w") as output:
            monitor = python(
                "-m", "rtsync", "monitor", *options, stdout=output, stderr=subprocess.DEVNULL
            )
            return self._stack.enter_context(monitor)

    def issued(self, kind: str = "episode") -> list[dict]:
        lines = (self.folder / "first.jsonl").read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if f'"type":"{kind}"' in line]

    def await_locks(self, since: float) -> None:
        """Until each locked subject has a confirmed episode; a disturbed one after `since`."""

        def locked() -> bool:
            time.sleep(0.5)
            return set(LOCKED) <= {
                event["subject"]
                for event in self.issued()
                if (event["method"], event["stage"]) == (METHODS[0].name, "confirmed")
                and (event["subject"] == "steady" or event["lsl_time"] > since)
            }

        wait_until(locked, 200)

    def step(self, text: str) -> None:
        print(f"{self.now() - self.epoch:5.0f} s  {text}", flush=True)


def disturb(lab: Lab) -> dict[str, list[tuple[float, float]]]:
    lab.step("Killing two streams, and pulling two leads off")
    for name in KILLED:
        lab.devices[name].kill()
    for name in LEAD_OFF:
        (lab.folder / f"{name}.loose").touch()
    began = lab.now()
    time.sleep(FAULT_LENGTH)
    faults = {name: [(began, lab.now())] for name in (*KILLED, *LEAD_OFF)}
    lab.step("Restarting the streams, and putting the leads back in turn")
    for name in KILLED:
        lab.start_device(name)
    (lab.folder / "lead.loose").unlink()
    time.sleep(FAULT_LENGTH)
    faults["unlocked"] = [(began, lab.now())]
    (lab.folder / "unlocked.loose").unlink()
    return faults


def drill(lab: Lab) -> Evidence:
    monitor = lab.start_monitor("first.jsonl")
    lab.await_locks(since=lab.epoch)
    lab.step("All are locked. Killing the broker")
    lab.broker.kill()
    before = len(lab.issued())
    faults = disturb(lab)
    in_outage = len(lab.issued()) - before
    lab.step("Restarting the broker")
    lab.broker.start()
    lab.await_locks(since=faults["lead"][0][1])
    lab.step("All are locked again. Killing the monitor")
    issued = lab.issued()
    alerts = [verdict for verdict in lab.issued("verdict") if verdict["alert"]]
    time.sleep(3)  # what is issued later may be on its way when the monitor dies
    monitor.kill()
    killed = lab.now()
    offline = _settled(lambda: [n for n in SCENARIOS if lab.heard.online(n)[-1:] == [False]])
    unrecorded = max(killed - _end_of_recording(lab.folder, name) for name in SCENARIOS)
    heard = lab.heard.events("episode")
    lost_alerts = sum(alert not in lab.heard.alerts() for alert in alerts)
    lab.step("Restarting the monitor, on the same folder")
    kept = {path: path.read_bytes() for path in (lab.folder / "recordings").glob("*/*.*")}
    monitor = lab.start_monitor("second.jsonl")
    wait_until(lambda: all(lab.heard.online(name)[-1] for name in SCENARIOS))
    monitor.terminate()
    monitor.wait()
    overwritten = any(path.read_bytes() != content for path, content in kept.items())
    return Evidence(
        lab.epoch, faults, issued, heard, in_outage, offline, unrecorded, overwritten, lost_alerts
    )


def _settled(names):
    deadline = time.monotonic() + 20
    while len(names()) < len(SCENARIOS) and time.monotonic() < deadline:
        time.sleep(0.05)
    return names()


def _end_of_recording(folder: Path, name: str) -> float:
    import pyxdf

    file = folder / "recordings" / name / "signals.xdf"
    streams, _ = pyxdf.load_xdf(file, [{"name": name}], dejitter_timestamps=False)
    return max(stream["time_stamps"].max(initial=-np.inf) for stream in streams)


def undisturbed_episodes(name: str, settings_file: Path) -> list[dict]:
    """Candidates included, since one at the threshold may fall either way."""
    from rtsync import Monitor
    from rtsync.config import Config

    signals = simulated(SCENARIOS[name], SIGNAL_LENGTH)
    monitor = Monitor(ecg_rate=RATE, resp_rate=RATE, settings=Config.load(settings_file).settings)
    events = [*monitor.push(ecg=signals.ecg, resp=signals.resp), *monitor.finish()]
    return [e.to_dict() for e in events if e.type == "episode" and e.end is not None]


def is_false(event: dict, epoch: float, faults: list[tuple], undisturbed: list[dict]) -> bool:
    origin = event["lsl_time"] - event["t"]
    start, end = origin + event["start"], origin + (event["end"] or event["t"])
    if any(start < last - EDGE and end > first + EDGE for first, last in faults):
        return True
    return not any(
        all(other[key] == event[key] for key in ("method", "n", "m"))
        and epoch + other["start"] < end
        and epoch + other["end"] > start
        for other in undisturbed
    )


def judge(evidence: Evidence, undisturbed: dict[str, list[dict]]) -> dict[str, int]:
    """Counts of what went wrong."""
    heard = list(dict.fromkeys((event["subject"], event["seq"]) for event in evidence.heard))
    orders = [[seq for subject, seq in heard if subject == name] for name in SCENARIOS]
    false = {
        (name, event["id"])
        for name in SCENARIOS
        for event in evidence.heard
        if event["subject"] == name
        and event["stage"] in ("confirmed", "ended")
        and is_false(event, evidence.epoch, evidence.faults.get(name, []), undisturbed[name])
    }
    return {
        "lost episode events": sum((e["subject"], e["seq"]) not in heard for e in evidence.issued),
        "false episodes": len(false),
        "lost alerts": evidence.lost_alerts,
        "subjects with events out of order": sum(order != sorted(order) for order in orders),
        "subjects still online after the kill": len(SCENARIOS) - len(evidence.offline),
        "recordings short of more than 1 s": int(evidence.unrecorded > 1),
        "recordings overwritten": int(evidence.overwritten),
        "outages that held no episode event": int(evidence.in_outage == 0),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="shorter windows; half the time")
    parser.add_argument("--device", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.device:
        name, epoch, loose = arguments.device
        device(name, float(epoch), Path(loose))
        return 0
    with private_lsl() as folder:
        compile_first()
        with ExitStack() as stack:
            evidence = drill(Lab(folder, stack, QUICK if arguments.quick else ""))
        undisturbed = {name: undisturbed_episodes(name, folder / "lab.toml") for name in SCENARIOS}
    print(
        f"\n{len(evidence.issued)} episode events were issued, {evidence.in_outage} of them while "
        f"the broker was down. The recordings lack at most {evidence.unrecorded:.2f} s."
    )
    failures = judge(evidence, undisturbed)
    for title, count in failures.items():
        print(f"{count:3} {title}")
    return int(any(failures.values()))


if __name__ == "__main__":
    sys.exit(main())
