"""Live signals from the Lab Streaming Layer: the sources `lsl` and `lsl:NAME`."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Choice, Driver, Feed, UnclearChoiceError
from rtsync.sources.roles import guess_role
from rtsync_drivers.lsl.catalog import Search
from rtsync_drivers.lsl.feed import LslFeed
from rtsync_drivers.lsl.selection import Selection, offered_channels, select
from rtsync_drivers.lsl.stream import Scope

POLL = 0.05
STRAGGLERS = 2.0  # seconds to wait for a device's other streams before starting without them


class LslDriver(Driver):
    def channels(self, sources: Sequence[str], choice: Choice) -> list[Channel]:
        scope = Scope.of(sources)
        with closing(Search(scope)) as search:
            selection = None
            with suppress(UnclearChoiceError, NoStreamError):
                selection = _wait_for_selection(search, choice)
            streams = search.everything()
        roles = selection.roles if selection else {}
        taken = {(pick.stream.uid, pick.channel.number): role for role, pick in roles.items()}
        return [
            replace(channel, role=taken.get((stream.uid, channel.number)))
            for channel, stream in offered_channels(streams).items()
        ]

    def open(self, sources: Sequence[str], choice: Choice) -> Feed:
        search = Search(Scope.of(sources))
        try:
            return LslFeed(search, choice, _wait_for_selection(search, choice))
        except BaseException:
            search.close()
            raise


class NoStreamError(InputError):
    """None of the streams asked for is there."""


def _wait_for_selection(search: Search, choice: Choice) -> Selection:
    """Look until the choice is clear and complete, or until waiting longer is unlikely to help."""
    deadline = time.monotonic() + choice.wait
    while True:
        time.sleep(POLL)
        overtime = time.monotonic() - deadline
        streams, still_for = search.signals()
        if still_for == 0 and overtime < STRAGGLERS:
            continue
        try:
            selection = select(streams, search.scope, choice, awaited=search.absent_names())
        except UnclearChoiceError as error:
            if not streams and overtime > 0:
                raise NoStreamError(_nothing_found(search, choice.wait)) from None
            device_is_there = not choice.labels and any(map(guess_role, error.channels))
            if overtime > 0 or (device_is_there and still_for > STRAGGLERS):
                raise
        else:
            if not selection.awaited or overtime > 0 or still_for > STRAGGLERS:
                return selection


def _nothing_found(search: Search, wait: float) -> str:
    names = " or ".join(search.scope.names)
    wanted = "with a signal" if search.scope.takes_all else f"named {names}"
    there = [f"  {stream.summary}" for stream in search.visible()]
    listing = "\n".join(["The streams on LSL are:", *there[:40]])
    return (
        f"No LSL stream {wanted} was found in {wait:g} s. Start the device's program or "
        "`rtsync play FILE`, check the network and firewall, or look for longer with --wait. "
        f"{listing if there else 'There are no streams on LSL.'}"
    )
