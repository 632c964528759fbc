import json
import subprocess
import sys
from contextlib import contextmanager

from tests.mosquitto import Subscriber, mosquitto  # noqa: F401
from tests.support import ROOT, run_rtsync

EXAMPLES = ROOT / "examples"
PROBE = {
    "subject": "probe",
    "run": "r",
    "seq": 0,
    "id": 0,
    "method": "x",
    "n": 1,
    "m": 1,
    "start": 0,
}


@contextmanager
def listening(name, *arguments):
    """Yield an example's lines once it has subscribed, shown by its echo of a retained message."""
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "probe" in process.stdout.readline()
            yield process.stdout
        finally:
            process.kill()


def read_until(lines, *texts):
    return next(line for line in lines if all(text in line for text in texts))


def test_the_subscribers_follow_the_example_ward(mosquitto):  # noqa: F811
    with Subscriber(mosquitto.port) as prober:
        prober.client.publish("rtsync/probe/alert/x", json.dumps(PROBE), 1, True).wait_for_publish()
    options = ("--speed", "max", "--duration", 150, "--no-window", "--mqtt", mosquitto.url)
    with (
        listening("subscribe.py", mosquitto.port) as printed,
        listening("alert.py", "127.0.0.1", mosquitto.port) as alerts,
    ):
        assert run_rtsync("monitor", "--config", EXAMPLES / "ward.toml", *options).returncode == 0
        line = read_until(printed, "rtsync/bed 1/alert/synchrogram", "beyond_chance")
        assert json.loads(line[line.index("{") :])["n"] == 4
        for text in ("locked at 4:1", "ecg is flat", "unlocked after", "offline"):
            assert read_until(alerts, f"bed 3: {text}")


def test_the_python_example_finds_the_simulated_lock():
    command = [sys.executable, EXAMPLES / "from_python.py"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "synchrogram 4:1 confirmed" in printed
    assert "synchrogram 4:1 ended" in printed
