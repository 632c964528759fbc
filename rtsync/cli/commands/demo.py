"""`rtsync demo`."""

from pathlib import Path

import rtsync
from rtsync.cli import monitor_options as live
from rtsync.cli import options

RECORDING = Path("replay_data", "simulated_locked.edf")
SPEED = 8


def demo(
    subject: live.Subject = None,
    speed: live.Speed = None,
    duration: live.Duration = None,
    no_window: live.NoWindow = False,
    screenshot: live.Screenshot = None,
    pacer: live.Pacer = None,
    sound: live.Sound = False,
    record: live.Record = None,
    no_record: live.NoRecord = False,
    jsonl: live.Jsonl = False,
    lsl_out: live.LslOut = False,
    mqtt: live.Mqtt = None,
    mqtt_user: live.MqttUser = None,
    mqtt_ca: live.MqttCa = None,
    mqtt_listen: live.MqttListen = None,
    config: options.Config = None,
) -> None:
    """Monitor a bundled, simulated recording, sped up."""
    given = {**locals(), "subject": "demo" if subject is None else subject}
    package = Path(rtsync.__file__).parent
    # A wheel has the recording inside the package, and a checkout beside it.
    home = package if (package / RECORDING).exists() else package.parent
    live.start([str(home / RECORDING)], given, speed=SPEED)
