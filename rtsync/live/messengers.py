"""Sets up the outputs that tell other programs: MQTT, JSON Lines and LSL."""

import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from rtsync.config import Config
from rtsync.errors import InputError
from rtsync.live.notices import Notices
from rtsync.outputs.contract import Output
from rtsync.outputs.jsonl import JsonlOutput
from rtsync.outputs.mqtt.address import PASSWORD_VARIABLE, Address, parse_address
from rtsync.outputs.mqtt.broker import EmbeddedBroker, Listener, parse_listener

if TYPE_CHECKING:
    from rtsync.live.run import Run


class Messengers:
    def __init__(self, config: Config, notices: Notices) -> None:
        """Only checks the options."""
        self._config, self._notices = config, notices
        self._listener: Listener | None = None
        self._broker: EmbeddedBroker | None = None
        self._address: Address | None = None
        if config.mqtt == "embedded":
            if config.mqtt_ca:
                raise InputError(
                    "--mqtt-ca is for an outside broker: add --mqtt mqtts://HOST:PORT."
                )
            self._listener = parse_listener(config.mqtt_listen, config.mqtt_user)
        elif config.mqtt != "off":
            self._address = parse_address(config.mqtt, config.mqtt_ca, config.mqtt_user)
            if config.mqtt_listen:
                raise InputError("--mqtt-listen is for the embedded broker, not an outside one.")

    def start_broker(self) -> None:
        if self._listener is not None:
            self._broker = EmbeddedBroker(self._listener)

    def find_broker(self) -> None:
        """Say where events will go, early enough for a subscriber to get there."""
        if self._broker is not None:
            self._address = address = self._broker.address()
            text = f"Embedded MQTT broker at {address}"
            if self._broker.listener.host != address.host:
                text += " and on every network of this computer"
            if address.password:
                text += f" (user {address.user}, password as in {PASSWORD_VARIABLE})"
            self._notices.say(text)
        elif self._address is not None:
            self._notices.say(f"Publishing to the MQTT broker at {self._address}")

    def outputs(self, run: "Run", on_reader_left: Callable[[], None]) -> Iterator[Output]:
        config, notify = self._config, self._notices.add
        if config.jsonl:
            yield JsonlOutput(
                sys.stdout.fileno(), notify, on_closed=on_reader_left, hurried=lambda: run.stopping
            )
        if config.lsl_out:
            from rtsync.outputs.lsl.output import LslOutput

            yield LslOutput(notify)
        if self._address is not None:
            from rtsync.outputs.mqtt.publisher import MqttOutput

            yield MqttOutput(self._address, notify, run.hear, alert_limit=config.mqtt_backlog)

    def close(self) -> None:
        if self._broker is not None:
            self._broker.close()
