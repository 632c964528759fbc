"""One subject's live signals, on fixed grids whatever their streams do."""

import math
import time
from collections.abc import Mapping, Sequence

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.presets import PRESETS
from rtsync.sources.clock import Grid
from rtsync.sources.clock.timed import Timed
from rtsync.sources.contract import WAVEFORMS, Batch, Choice, Feed, FeedInfo, Marker, Role, Waveform
from rtsync.sources.liblsl import local_clock
from rtsync.sources.roles import SIGNAL_NAMES
from rtsync_drivers.streaming.link import BEAT_SILENCE, SILENCE, Link
from rtsync_drivers.streaming.search import Context, Search
from rtsync_drivers.streaming.selection import HEART, Pick, Selection, select
from rtsync_drivers.streaming.stream import Stream
from rtsync_drivers.streaming.timeline import Timeline

# For streams that declare no rate or have not appeared yet.
DEFAULT_RATES: Mapping[Waveform, float] = {"ecg": 250.0, "resp": 25.0, "pulse": 50.0}
UPKEEP = 0.25  # seconds between looks for streams
REPEAT = 5.0  # seconds before the same notice may come again


class LiveFeed(Feed):
    def __init__(
        self, search: Search, choice: Choice, selection: Selection, *, is_preview: bool = False
    ) -> None:
        """A preview takes neither markers nor further streams."""
        self._search, self._choice, self._is_preview = search, choice, is_preview
        self._timeline = Timeline()
        time_scale = PRESETS[choice.preset].settings["time_scale"]
        self._context = Context(self._timeline, self._latency, self._say, time_scale)
        self._notices: list[str] = []
        self._said: dict[str, float] = {}
        self._links: dict[Role, Link] = {}
        self._awaited = list(selection.awaited)
        self._considered = {pick.stream.uid for pick in selection.roles.values()}
        finders = [] if is_preview else search.finders.values()
        self._markers = [finder.markers(self._context) for finder in finders]
        self.info = self._describe(selection)
        self._grids = {role: Grid(rate) for role, rate in self.info.rates.items()}
        self._until, self._last_beat, self._kept_up = 0.0, -math.inf, -math.inf
        try:
            self._follow(selection.roles)
            self._keep_up()
        except BaseException:
            self.close()
            raise

    def read(self, until: float) -> Batch:
        links = self._all_links()
        raw = [block for link in links for block in link.read(self._written(link))]
        if self._timeline.origin is None:
            self.lsl_origin = self._timeline.origin = self._find_origin()
        samples: dict[Waveform, Floats] = {role: np.empty(0) for role in self._grids}
        beats = np.empty(0) if "beats" in self.info.labels else None
        if (origin := self._timeline.origin) is not None:
            by_link = {link: link.take() for link in links}
            taken = {role: by_link[link] for role, link in self._links.items()}
            for role in self._grids:
                samples[role] = self._resample(
                    role, taken[role][0] if role in taken else [], origin
                )
            if "beats" in taken:
                beats = self._new_beats(np.array(taken["beats"][1]) - origin)
            self._until = max(self._until, self._last_beat, self._reached(origin))
        markers: list[Marker] = []
        for found, blocks in (source.read() for source in self._markers):
            markers, raw = markers + found, raw + blocks
        self._keep_up()
        notices, self._notices = self._notices, []
        return Batch(
            until=self._until,
            samples=samples,
            beats=beats,
            markers=markers,
            raw=raw,
            notices=notices,
            sensors=[state for link in links if (state := link.state)],
        )

    def close(self) -> None:
        links = self._all_links()
        for link in links:
            link.stop()
        for source in self._markers:
            source.close()
        for link in links:
            link.join()
        self._search.close()

    def _describe(self, selection: Selection) -> FeedInfo:
        picks = selection.roles
        labels = {role: pick.label for role, pick in picks.items()}
        labels |= {role: self._choice.labels.get(role, role) for role in self._awaited}
        defaults = dict(DEFAULT_RATES)
        if not labels.keys() & HEART:
            defaults["pulse"] = defaults["ecg"]  # it has to time the beats
        rates = {
            role: (picks[role].channel.rate if role in picks else 0) or defaults[role]
            for role in WAVEFORMS
            if role in labels
        }
        notices = list(selection.notices)
        absent = [name for _, name in self._search.absent()]
        if self._awaited and self._search.incomplete():
            what = " or ".join(SIGNAL_NAMES[role] for role in self._awaited)
            who = f"{' and '.join(absent)} appears" if absent else "it appears"
            notices.append(f"No {what} yet. Starting now, and adding it when {who}.")
        visible = self._search.visible()
        notices += [
            f"A latency is set for {name}, but nothing in reach has that name so far."
            for name in self._choice.latency
            if not any(stream.answers_to(name) for stream in visible)
        ]
        first = next(picks[role].stream for role in SIGNAL_NAMES if role in picks)
        return FeedInfo(
            name=first.player or first.name,
            rates=rates,
            labels=labels,
            live=True,
            notices=notices,
            awaited=tuple(self._awaited),
        )

    def _follow(self, picks: Mapping[Role, Pick]) -> None:
        for stream in {pick.stream.uid: pick.stream for pick in picks.values()}.values():
            channels = {role: pick.channel for role, pick in picks.items() if pick.stream == stream}
            link = self._search.finders[stream.prefix].follow(stream, channels, self._context)
            self._links |= dict.fromkeys(channels, link)
        for prefix, finder in self._search.finders.items():
            if not self._awaited or prefix not in self._search.incomplete():
                finder.rest()

    def _all_links(self) -> list[Link]:
        return list(dict.fromkeys(self._links.values()))

    def _latency(self, stream: Stream) -> float:
        latencies = self._choice.latency.items()
        return next((seconds for name, seconds in latencies if stream.answers_to(name)), 0.0)

    def _say(self, text: str) -> None:
        now = time.monotonic()
        self._said = {said: when for said, when in self._said.items() if now - when < REPEAT}
        if text not in self._said:
            self._notices.append(text)
        self._said[text] = now

    def _written(self, link: Link) -> float:
        if self._timeline.origin is None or not link.waveforms:
            return self._timeline.origin or local_clock()
        return self._timeline.origin + self._grids[link.waveforms[0]].time

    def _reached(self, origin: float) -> float:
        """With beats alone, time has to pass even when none comes."""
        times = [grid.time for grid in self._grids.values()]
        return max(times) if times else self._timeline.now(local_clock()) - origin - BEAT_SILENCE

    def _find_origin(self) -> float | None:
        """The ECG's first sample if possible, so that its samples fall on their grid unchanged."""
        links, ecg = self._all_links(), self._links.get("ecg")
        if ecg and ecg.first_time is not None:
            return ecg.first_time
        if (ecg and ecg.has_delivered and not ecg.is_silent) or any(x.is_opening for x in links):
            return None
        if firsts := [link.first_time for link in links if link.first_time is not None]:
            return min(firsts)
        if all(link.is_silent or not link.waveforms for link in links):
            return local_clock() - SILENCE
        return None

    def _resample(self, role: Waveform, pieces: Sequence[Timed], origin: float) -> Floats:
        grid, link = self._grids[role], self._links.get(role)
        parts = [np.empty(0)]
        if link:
            column = link.waveforms.index(role)
            for times, values, period in pieces:
                parts.append(grid.push(times - origin, values[:, column], period))
        if link is None or link.is_silent:
            # The margin leaves room for the first samples of a stream that comes back.
            margin = link.patience + max(link.latency, 0) if link else SILENCE
            parts.append(grid.fill(self._timeline.now(local_clock()) - origin - margin))
        return np.concatenate(parts)

    def _new_beats(self, beats: Floats) -> Floats:
        beats = beats[beats >= max(0.0, self._last_beat + 0.1 / self._context.time_scale)]
        self._last_beat = float(beats[-1]) if len(beats) else self._last_beat
        return beats

    def _keep_up(self) -> None:
        if time.monotonic() - self._kept_up < UPKEEP:
            return
        self._kept_up = time.monotonic()
        links, streams, is_settled = self._all_links(), list[Stream](), True
        for prefix, finder in self._search.finders.items():
            visible, (found, still_for) = finder.visible(), finder.signals()
            for link in links:
                if link.stream.prefix == prefix:
                    link.maintain(visible, found if still_for else [])
            streams += found
            is_settled &= still_for > 0
        for source in self._markers:
            source.maintain({link.stream.player for link in links})
        uids = {stream.uid for stream in streams} | {link.stream.uid for link in links}
        if is_settled and uids != self._considered and not self._is_preview:
            self._considered = uids
            self._consider_newcomers(streams)

    def _consider_newcomers(self, streams: Sequence[Stream]) -> None:
        """Choose as at the start. Streams of ours that have died still count as someone's."""
        ours = {link.stream.uid: link.stream for link in self._all_links()}
        streams = [*ours.values(), *(stream for stream in streams if stream.uid not in ours)]
        search = self._search
        try:
            absent, late = len(search.absent()), search.late_roles()
            picks = select(streams, search.scope, self._choice, absent, late).roles
        except InputError as error:
            if self._awaited:
                self._say(f"Still waiting. {str(error).partition(' The channels are:')[0]}")
            return
        if any(role not in picks or picks[role].stream.uid not in ours for role in self._links):
            return
        joining = {role: pick for role, pick in picks.items() if role in self._awaited}
        self._awaited = [role for role in self._awaited if role not in joining]
        self._follow(joining)
        for role, pick in picks.items():
            if role in joining:
                self._say(f"Found {SIGNAL_NAMES[role]}: {pick.label}.")
            elif role not in self._links:
                self._say(f"{pick.label} has appeared. To use it as well, start the monitor again.")
