"""Opens live sources: waits until it is clear which streams are the subject's."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import ClassVar

from rtsync.errors import InputError
from rtsync.sources.contract import Channel, Choice, Driver, Feed, UnclearChoiceError
from rtsync.sources.roles import guess_role
from rtsync.sources.survey import Survey
from rtsync_drivers.streaming.feed import LiveFeed
from rtsync_drivers.streaming.search import Finder, Search
from rtsync_drivers.streaming.selection import Selection, offered_channels, select
from rtsync_drivers.streaming.survey import StreamSurvey

POLL = 0.05
# Seconds to wait, once the search has settled, for a device's other streams.
STRAGGLERS = 1.0
LATE_ECG = 4.0  # longer, since a run cannot change where its beats come from
LONGEST_OVERTIME = 5.0  # past `--wait`, for a search that does not settle


class NoStreamError(InputError):
    """None of the streams asked for is there."""


class StreamDriver(Driver):
    finders: ClassVar[Sequence[type[Finder]]]  # its own, then those of the drivers that it joins
    refusal = ""  # why `open` would refuse the channels that were listed last

    def channels(self, sources: Sequence[str], choice: Choice) -> list[Channel]:
        with closing(Search(sources, self.finders)) as search:
            selection = None
            try:
                selection = _wait_for_selection(search, choice)
            except (UnclearChoiceError, NoStreamError) as error:
                self.refusal = str(error)
            streams = [s for finder in search.finders.values() for s in finder.everything()]
        roles = selection.roles if selection else {}
        taken = {(pick.stream.uid, pick.channel.number): role for role, pick in roles.items()}
        return [
            replace(channel, role=taken.get((stream.uid, channel.number)))
            for channel, stream in offered_channels(streams).items()
        ]

    def open(self, sources: Sequence[str], choice: Choice) -> Feed:
        search = Search(sources, self.finders)
        try:
            return LiveFeed(search, choice, _wait_for_selection(search, choice))
        except BaseException:
            search.close()
            raise

    def survey(self) -> Survey:
        return StreamSurvey(self.finders[0])


def _wait_for_selection(search: Search, choice: Choice) -> Selection:
    """Look until the choice is clear and complete, or until waiting longer is unlikely to help."""
    deadline = time.monotonic() + choice.wait
    while True:
        time.sleep(POLL)
        overtime = time.monotonic() - deadline
        if overtime > 0 and (problem := search.problem()):
            raise InputError(problem)
        streams, still_for = search.signals()
        is_overdue = overtime > LONGEST_OVERTIME
        if still_for == 0 and not is_overdue:
            continue
        absent = search.absent()
        try:
            selection = select(streams, search.scope, choice, len(absent), search.late_roles())
        except UnclearChoiceError as error:
            if not streams and overtime > 0:
                raise NoStreamError(search.not_found(choice.wait)) from None
            if absent and overtime > 0:
                lacking = search.not_found(choice.wait)
                raise UnclearChoiceError(f"{lacking}\n{error}", error.channels) from None
            has_heart = {*map(guess_role, error.channels)} - {None, "resp"}
            is_complete = has_heart and not choice.labels and not absent
            if overtime > 0 or (is_complete and still_for > STRAGGLERS):
                raise
        else:
            patience = LATE_ECG if selection.lacks_ecg else STRAGGLERS * bool(selection.awaited)
            if still_for >= min(patience, choice.wait) or is_overdue:
                return selection
