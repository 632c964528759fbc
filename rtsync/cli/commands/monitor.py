"""`rtsync monitor`."""

from typing import Annotated

import typer

from rtsync.cli import monitor_options as live
from rtsync.cli import options


def monitor(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE...",
            help="A file, lsl, lsl:NAME or sim:SCENARIO. Several sources make one subject.",
        ),
    ] = None,
    ecg: options.Ecg = None,
    resp: options.Resp = None,
    pulse: options.Pulse = None,
    beats: options.Beats = None,
    rate: options.Rate = None,
    subject: live.Subject = None,
    speed: live.Speed = None,
    duration: live.Duration = None,
    wait: live.Wait = None,
    latency: live.Latency = None,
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
    """Monitor live streams or a replay, on screen and on MQTT."""
    given = dict(locals())
    live.start(given.pop("sources") or [], given)
