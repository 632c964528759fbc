"""The options that `monitor` and `demo` share, and the way from them to a run."""

import re
import signal
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from rtsync.errors import InputError

Subject = Annotated[str | None, typer.Option(metavar="NAME", help="The name in topics and events.")]
Speed = Annotated[
    str | None, typer.Option(metavar="X|max", help="Replay pace, in seconds of signal a second.")
]
Duration = Annotated[
    float | None, typer.Option(metavar="S", help="Stop cleanly after S seconds of signal.")
]
Mqtt = Annotated[
    str | None,
    typer.Option(
        metavar="BROKER",
        help="embedded (the default), off, mqtt://HOST:PORT or mqtts://HOST:PORT.",
    ),
]
MqttUser = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="User name. The password is in RTSYNC_MQTT_PASSWORD."),
]
MqttCa = Annotated[
    Path | None,
    typer.Option(metavar="FILE.pem", help="Authority to trust for mqtts, not the system's."),
]
MqttListen = Annotated[
    str | None,
    typer.Option(
        metavar="IP[:PORT]",
        help="Where the embedded broker listens. Beyond loopback it needs a password.",
    ),
]
NoWindow = Annotated[bool, typer.Option("--no-window", help="Show the run in the terminal.")]
Jsonl = Annotated[
    bool, typer.Option("--jsonl", help="Write every event to standard output, one a line.")
]
Record = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Record signals and events here. The default for LSL is a new folder in ./recordings.",
    ),
]
NoRecord = Annotated[bool, typer.Option("--no-record", help="Record nothing.")]
Screenshot = Annotated[
    Path | None,
    typer.Option(metavar="FILE.png", help="Save the window when the run ends, and close it."),
]
LslOut = Annotated[
    bool, typer.Option("--lsl-out", help="Send episodes, phases and indices as LSL streams.")
]
Pacer = Annotated[
    str | None,
    typer.Option(
        metavar="RATE|N:M", help="Breathing guide: breaths a minute, or beats to breaths."
    ),
]
Sound = Annotated[bool, typer.Option("--sound", help="Sound when an episode is confirmed.")]
Latency = Annotated[
    list[str] | None,
    typer.Option(metavar="STREAM=S", help="Delay of an LSL stream, in seconds. Repeatable."),
]
Wait = Annotated[
    float | None, typer.Option(metavar="S", help="How long to look for LSL streams (10 s).")
]

_CHANNELS = ("ecg", "resp", "pulse", "beats", "rate")
_FLAGS = ("jsonl", "lsl_out", "sound")


def start(sources: Sequence[str], given: Mapping[str, Any], **defaults: Any) -> None:
    """Run the monitor. The command line outranks the settings file, and that the `defaults`."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # until `Program` takes over
    from rtsync.config import Config

    options = dict(given)
    path, name = options.pop("config"), options.pop("subject")
    config = Config.load(path) if path else Config()
    unset = {key: value for key, value in defaults.items() if key not in config.model_fields_set}
    channels = {key: options.pop(key, None) for key in _CHANNELS}
    try:
        chosen = Config(channels=channels).channels
        config = config.overridden(**unset).overridden(**_as_settings(options, config.latency))
    except InputError as error:
        raise InputError(re.sub(r"setting (?:channels\.)?(\w+)", _as_option, str(error))) from None

    from rtsync.live.plan import make_plans

    plans = make_plans(config, sources, name, chosen)

    from rtsync.live.program import Program

    raise typer.Exit(Program(config, plans).run())


def _as_option(match: re.Match[str]) -> str:
    return f"--{match[1].replace('_', '-')}"


def _as_settings(options: dict[str, Any], latency: Mapping[str, float]) -> dict[str, Any]:
    """A flag that is not given becomes None, which leaves the file's value."""
    no_window, no_record = options.pop("no_window"), options.pop("no_record")
    if no_record and options["record"]:
        raise InputError("--record and --no-record contradict each other. Give one of them.")
    return options | {
        **{flag: options[flag] or None for flag in _FLAGS},
        "window": False if no_window else None,
        "record": False if no_record else options["record"],
        "latency": {**latency, **dict(map(_read_latency, options.get("latency") or ()))},
    }


def _read_latency(text: str) -> tuple[str, float]:
    stream, _, seconds = text.rpartition("=")
    try:
        if stream:
            return stream, float(seconds)
    except ValueError:
        pass
    raise InputError(
        f"--latency takes a stream's name and seconds, such as Polar=0.1, not {text!r}."
    )
