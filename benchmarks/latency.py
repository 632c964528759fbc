"""How soon does a subscriber hear of a beat, an episode and its alert?

    python -m benchmarks.latency [--seconds 120] [--broker mosquitto|embedded]

A simulated device sends 20 ms chunks on LSL. `rtsync monitor` reads them, and so does the peer: a
bare relay that publishes each chunk's time stamp and detects nothing.
"""

import argparse
import json
import subprocess
import sys
from contextlib import ExitStack

import numpy as np

from benchmarks.loopback import CHUNK, RATE, compile_first, private_lsl, python, send, simulated
from rtsync.methods import METHODS
from tests.mosquitto import Mosquitto, Subscriber, free_port

BEAT_TARGET = 0.1
EPISODE_TARGET = 52.0
ALERT_TARGET = 75.0
RELAY = """
import socket, sys, pylsl, paho.mqtt.client as mqtt
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.connect("127.0.0.1", int(sys.argv[1]))
client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.loop_start()
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "device")[0])
while True:
    _, stamps = inlet.pull_chunk(timeout=1, min_samples=1, as_numpy=True)
    if len(stamps):
        client.publish("relay", float(stamps[-1]))
"""


def measure(seconds: float, embedded: bool):
    """Return what was heard, when each chunk entered LSL, the true beats and the epoch."""
    with private_lsl() as folder, ExitStack() as stack:
        import pylsl

        compile_first()
        port = free_port() if embedded else stack.enter_context(Mosquitto(folder)).port
        broker = (
            f"--mqtt-listen 127.0.0.1:{port}" if embedded else f"--mqtt mqtt://127.0.0.1:{port}"
        )
        command = f"-m rtsync monitor lsl:device --wait 60 --no-window {broker}".split()
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        monitor = stack.enter_context(python(*command, "--record", folder / "run", **pipes))
        next(line for line in monitor.stderr if "MQTT broker" in line)
        stack.enter_context(python("-c", RELAY, port, stderr=subprocess.DEVNULL))
        heard = stack.enter_context(Subscriber(port, "#"))
        signals = simulated("locked", seconds)
        epoch = pylsl.local_clock()
        entered = np.full(len(signals.ecg), np.nan)
        for first, moment in send("device", signals.ecg, signals.resp, epoch):
            entered[first : first + CHUNK] = moment
        return list(heard.messages), entered, signals.beats, epoch


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--broker", choices=["mosquitto", "embedded"], default="mosquitto")
    arguments = parser.parse_args()
    messages, entered, true_beats, epoch = measure(
        arguments.seconds, arguments.broker == "embedded"
    )

    def waited(message, t):
        """From the entry of the sample at `t` on the device's clock until the message came."""
        return message.timestamp - entered[round(t * RATE)]

    relay, beats, transport, episodes, alerts = [], [], [], [], []
    for message in messages:
        event = json.loads(message.payload)
        if message.topic == "relay":
            relay.append(waited(message, event - epoch))
        elif message.topic.endswith("/beat"):
            t = event["lsl_time"] - epoch
            beats.append(waited(message, true_beats[np.abs(true_beats - t).argmin()]))
            transport.append(waited(message, t + event["known_at"] - event["t"]))
        elif message.topic.endswith(f"/{METHODS[0].name}"):
            delay = waited(message, event["lsl_time"] - event["t"] + event["start"] - epoch)
            if event["type"] == "verdict":
                alerts.append(delay)
            elif event["stage"] == "confirmed":
                episodes.append(delay)
    if not (relay and beats and alerts):
        sys.exit("No beat or no alert was heard. It takes at least --seconds 80.")

    print(f"{'To a subscriber on ' + arguments.broker:42}{'count':>7}{'median':>11}{'95 %':>11}")
    for title, values in (
        ("beat, from its R peak", beats),
        ("beat, from the last sample that it needed", transport),
        ("bare relay, from its sample", relay),
    ):
        median, late = 1000 * np.nanpercentile(values, [50, 95])
        print(f"{title:42}{len(values):7}{median:8.1f} ms{late:8.1f} ms")
    print(
        f"Apart from deciding: {np.nanmedian(transport) / np.nanmedian(relay):.1f} times the relay"
    )
    print(f"Slowest of {len(episodes)} episodes, from start to confirmed: {max(episodes):.1f} s")
    print(f"Slowest of {len(alerts)} alerts, from the episode's start: {max(alerts):.1f} s")
    met = np.nanmedian(beats) <= BEAT_TARGET
    met &= max(episodes) <= EPISODE_TARGET and max(alerts) <= ALERT_TARGET
    targets = f"{BEAT_TARGET:g}, {EPISODE_TARGET:g} and {ALERT_TARGET:g} s"
    print(f"Targets of {targets}: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
