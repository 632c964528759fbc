"""Keeps a roster up to date from a broker, through any number of outages."""

from collections.abc import Iterator
from contextlib import contextmanager

from rtsync.display.ward.roster import TOPICS, Roster
from rtsync.outputs.contract import Notice
from rtsync.outputs.mqtt.address import Address
from rtsync.outputs.mqtt.subscriber import subscribed


@contextmanager
def listening(address: Address) -> Iterator[Roster]:
    roster = Roster()

    def on_trouble(cause: str | None) -> None:
        text = f"No connection to {address}: {cause}. Trying again."
        roster.connected, roster.trouble = not cause, Notice(text, alarm=True) if cause else None

    with subscribed(address, TOPICS, roster.receive, on_trouble):
        yield roster
