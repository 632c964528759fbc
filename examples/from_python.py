"""Push signals into the engine as they arrive: `python examples/from_python.py`."""

import rtsync
from rtsync_drivers.simulator import simulate


def report(events):
    for event in events:
        if event.type == "episode" and event.stage in ("confirmed", "ended"):
            print(f"{event.known_at:6.1f} s  {event.method} {event.n}:{event.m} {event.stage}")


signals = simulate("locked", duration=120, ecg_rate=250, resp_rate=25)  # or your own device
monitor = rtsync.Monitor(ecg_rate=250, resp_rate=25)
for second in range(120):
    ecg = signals.ecg[250 * second : 250 * (second + 1)]
    resp = signals.resp[25 * second : 25 * (second + 1)]
    report(monitor.push(ecg=ecg, resp=resp))
print(f"The breath is {monitor.resp_phase % 1:.2f} of a cycle past its peak.")
report(monitor.finish())
