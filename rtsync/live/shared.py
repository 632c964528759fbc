"""What all subjects of a run use."""

import uuid
from dataclasses import dataclass
from pathlib import Path

from rtsync.errors import InputError
from rtsync.live.fanout import Fanout
from rtsync.live.notices import Notices
from rtsync.live.plan import Plan
from rtsync.live.recordings import Recordings
from rtsync.outputs.contract import Subject
from rtsync.settings import Settings
from rtsync.sources.contract import FeedInfo


@dataclass(frozen=True, kw_only=True)
class Shared:
    settings: Settings
    duration: float | None
    outputs: Fanout
    recordings: Recordings
    notices: Notices

    def admit(self, name: str, plan: Plan, feed: FeedInfo) -> Subject:
        """Give a subject that begins a run id, its settings and a folder."""
        settings = self.settings
        if plan.keeps_preset and feed.preset not in (None, settings.preset):
            self.notices.say(f"{name}: using the preset {feed.preset}, as it was recorded.")
            settings = Settings(**settings.departures() | {"preset": feed.preset})
        return Subject(
            name=name,
            run=uuid.uuid4().hex[:16],
            feed=feed,
            settings=settings,
            recording=self._claim_folder(name, feed),
        )

    def _claim_folder(self, name: str, feed: FeedInfo) -> Path | None:
        try:
            return self.recordings.claim(name, live=feed.live)
        except (OSError, InputError) as error:
            self.notices.alarm(f"{name} is not being recorded, but monitoring goes on. {error}")
            return None
