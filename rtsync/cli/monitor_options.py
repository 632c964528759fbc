"""The options of `monitor`, `demo` and `open`, and the way from them to a run's settings."""

import inspect
import re
import signal
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtsync.cli import options
from rtsync.errors import InputError

if TYPE_CHECKING:
    from rtsync.live.plan import Wishes

Command = Callable[..., None]
# `ward` takes these too.
MqttUser = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="User name. The password is in RTSYNC_MQTT_PASSWORD."),
]
MqttCa = Annotated[
    Path | None,
    typer.Option(metavar="FILE.pem", help="Authority to trust for mqtts, not the system's."),
]


def _value(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text)]


def _flag(name: str, text: str) -> Any:
    return Annotated[bool, typer.Option(name, help=text)]


CHANNELS = {
    "ecg": options.Ecg,
    "resp": options.Resp,
    "pulse": options.Pulse,
    "beats": options.Beats,
    "rate": options.Rate,
}
DEVICES = {
    "wait": _value(float, "S", "How long to look for streams or sensors (10 s)."),
    "latency": _value(list[str], "STREAM=S", "Delay of a stream, in seconds. Repeatable."),
}
SCRIPTING = {
    "duration": _value(float, "S", "Stop cleanly after S seconds of signal."),
    "no_window": _flag("--no-window", "Show the run in the terminal."),
    "jsonl": _flag("--jsonl", "Write every event to standard output, one a line."),
    "screenshot": _value(Path, "FILE.png", "Save the window when the run ends, and close it."),
}
RUN = {
    "subject": _value(str, "NAME", "The name in topics and events."),
    "preset": options.Preset,
    "speed": _value(str, "X|max", "Replay pace, in seconds of signal a second."),
    "pacer": _value(str, "RATE|N:M", "Breathing guide: breaths a minute, or beats to breaths."),
    "sound": _flag("--sound", "Sound when an episode is beyond chance."),
    "record": _value(
        Path,
        "DIR",
        "Record signals and events here. The default for a device is a new folder in ./recordings.",
    ),
    "no_record": _flag("--no-record", "Record nothing."),
    "lsl_out": _flag("--lsl-out", "Send episodes, phases and indices as LSL streams."),
    "mqtt": _value(
        str, "BROKER", "embedded (the default), off, mqtt://HOST:PORT or mqtts://HOST:PORT."
    ),
    "mqtt_user": MqttUser,
    "mqtt_ca": MqttCa,
    "mqtt_listen": _value(
        str, "IP[:PORT]", "Where the embedded broker listens. Beyond loopback it needs a password."
    ),
    "config": options.Config,
}


def taking(*groups: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Give a command these options in its `**given`. Typer reads them from its signature."""

    def extend(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        shared = {name: option for group in groups for name, option in group.items()}
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                annotation=option,
                default=False if option.__origin__ is bool else None,
            )
            for name, option in shared.items()
        ]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ |= shared
        return command

    return extend


def read_options(given: Mapping[str, Any]) -> "Wishes":
    """The command line outranks the settings file."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # until the run takes over
    from rtsync.config import Config
    from rtsync.live.plan import Wishes

    # What is not given leaves the file's value.
    values = {key: each for key, each in given.items() if each is not None and each is not False}
    subject = values.pop("subject", None)
    config = Config.load(values.pop("config")) if "config" in values else Config()
    channels = {name: values.pop(name) for name in CHANNELS if name in values}
    if values.pop("no_window", False):
        values["window"] = False
    if values.pop("no_record", False):
        if "record" in values:
            raise InputError("--record and --no-record contradict each other. Give one of them.")
        values["record"] = False
    if "latency" in values:
        values["latency"] = config.latency | dict(map(_read_latency, values["latency"]))
    try:
        return Wishes(
            config=config.overridden(**values),
            channels=Config(channels=channels).channels,
            subject=subject,
            stated=frozenset({*config.model_fields_set, *values}),
        )
    except InputError as error:
        raise InputError(re.sub(r"setting (?:channels\.)?(\w+)", _as_option, str(error))) from None


def _as_option(match: re.Match[str]) -> str:
    return f"--{match[1].replace('_', '-')}"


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
