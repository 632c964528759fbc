"""One subject's live signals, on fixed grids whatever their streams do."""

import math
import time
from collections.abc import Mapping, Sequence

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.clock import Grid
from rtsync.sources.contract import WAVEFORMS, Batch, Choice, Feed, FeedInfo, Role, Waveform
from rtsync.sources.liblsl import load_pylsl
from rtsync.sources.roles import SIGNAL_NAMES
from rtsync_drivers.lsl.catalog import Search
from rtsync_drivers.lsl.link import SILENCE, Link
from rtsync_drivers.lsl.markers import MarkerStreams
from rtsync_drivers.lsl.selection import Pick, Selection, select
from rtsync_drivers.lsl.stream import Stream
from rtsync_drivers.lsl.timeline import Timeline

# For streams that declare no rate or have not appeared yet.
DEFAULT_RATES: Mapping[Waveform, float] = {"ecg": 250.0, "resp": 25.0, "pulse": 50.0}
UPKEEP = 0.25  # seconds between looks at the network
REPEAT = 5.0  # seconds before the same notice may come again


class LslFeed(Feed):
    def __init__(self, search: Search, choice: Choice, selection: Selection) -> None:
        self._search, self._choice = search, choice
        self._local_clock = load_pylsl().local_clock
        self._timeline = Timeline()
        self._notices: list[str] = []
        self._said: dict[str, float] = {}
        self._links: dict[Role, Link] = {}
        self._awaited = list(selection.awaited)
        self._considered = {pick.stream.uid for pick in selection.roles.values()}
        self._follow(selection.roles)
        self._markers = MarkerStreams(self._timeline, self._latency, self._say)
        self.info = self._describe(selection)
        self._grids = {role: Grid(rate) for role, rate in self.info.rates.items()}
        self._until, self._last_beat, self._kept_up = 0.0, -math.inf, -math.inf
        self._keep_up()

    def read(self, until: float) -> Batch:
        raw = [block for link in self._all_links() if (block := link.read(self._written(link)))]
        if self._timeline.origin is None:
            self.lsl_origin = self._timeline.origin = self._find_origin()
        samples: dict[Waveform, Floats] = {role: np.empty(0) for role in self._grids}
        beats = np.empty(0) if "beats" in self.info.labels else None
        if (origin := self._timeline.origin) is not None:
            samples = {role: self._resample(role, origin) for role in self._grids}
            beats = self._new_beats(origin) if beats is not None else None
            for link in self._all_links():
                link.track.pieces, link.track.beats = [], []
            self._until = max(self._last_beat, *(grid.time for grid in self._grids.values()))
        markers, marker_blocks = self._markers.read()
        self._keep_up()
        notices, self._notices = self._notices, []
        return Batch(
            until=self._until,
            samples=samples,
            beats=beats,
            markers=markers,
            raw=raw + marker_blocks,
            notices=notices,
        )

    def close(self) -> None:
        inlets = [inlet for link in self._all_links() for inlet in link.inlets]
        inlets += self._markers.inlets.values()
        for inlet in inlets:
            inlet.stop()
        for inlet in inlets:
            inlet.join()
        self._search.close()

    def _describe(self, selection: Selection) -> FeedInfo:
        picks, absent = selection.roles, self._search.absent_names()
        labels = {role: pick.label for role, pick in picks.items()}
        labels |= {role: self._choice.labels.get(role, role) for role in self._awaited}
        rates = {
            role: (picks[role].stream.rate if role in picks else 0) or DEFAULT_RATES[role]
            for role in WAVEFORMS
            if role in labels
        }
        notices = list(selection.notices)
        if self._awaited:
            what = " or ".join(SIGNAL_NAMES[role] for role in self._awaited)
            who = f"{' and '.join(absent)} appears" if absent else "a stream has it"
            notices.append(f"No {what} on LSL yet. Starting now, and adding it when {who}.")
        visible = self._search.visible()
        notices += [
            f"A latency is set for {name}, but no LSL stream has that name so far."
            for name in self._choice.latency
            if not any(stream.answers_to(name) for stream in visible)
        ]
        first = next(picks[role].stream for role in SIGNAL_NAMES if role in picks)
        name = first.player or first.name
        return FeedInfo(name=name, rates=rates, labels=labels, live=True, notices=notices)

    def _follow(self, picks: Mapping[Role, Pick]) -> None:
        for stream in {pick.stream.uid: pick.stream for pick in picks.values()}.values():
            channels = {role: pick.channel for role, pick in picks.items() if pick.stream == stream}
            link = Link(stream, channels, self._timeline, self._latency(stream), self._say)
            link.succession.exclude(self._search.visible())
            self._links |= dict.fromkeys(channels, link)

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
        if self._timeline.origin is None or not link.track.waveforms:
            return float(self._timeline.origin or self._local_clock())
        return self._timeline.origin + self._grids[link.track.waveforms[0]].time

    def _find_origin(self) -> float | None:
        """The ECG's first sample if possible, so that its samples fall on their grid unchanged."""
        links, ecg = self._all_links(), self._links.get("ecg")
        if ecg and ecg.track.pieces:
            return float(ecg.track.pieces[0].times[0])
        if ecg and ecg.has_delivered and not ecg.is_silent:
            return None
        if firsts := [link.track.pieces[0].times[0] for link in links if link.track.pieces]:
            return float(min(firsts))
        if all(link.is_silent or not link.track.waveforms for link in links):
            return float(self._local_clock()) - SILENCE
        return None

    def _resample(self, role: Waveform, origin: float) -> Floats:
        grid, link = self._grids[role], self._links.get(role)
        parts = [np.empty(0)]
        if link:
            column = link.track.waveforms.index(role)
            for times, values, period in link.track.pieces:
                parts.append(grid.push(times - origin, values[:, column], period))
        if link is None or link.is_silent:
            # The margin leaves room for the first samples of a stream that comes back.
            margin = link.patience + max(link.latency, 0) if link else SILENCE
            parts.append(grid.fill(self._timeline.now(self._local_clock()) - origin - margin))
        return np.concatenate(parts)

    def _new_beats(self, origin: float) -> Floats:
        link = self._links.get("beats")
        beats: Floats = np.array(link.track.beats if link else []) - origin
        beats = beats[beats >= max(0.0, self._last_beat + 0.1)]
        self._last_beat = float(beats[-1]) if len(beats) else self._last_beat
        return beats

    def _keep_up(self) -> None:
        if time.monotonic() - self._kept_up < UPKEEP:
            return
        self._kept_up = time.monotonic()
        visible, links = self._search.visible(), self._all_links()
        streams, still_for = self._search.signals()
        for link in links:
            link.maintain(visible, streams if still_for else [])
        self._markers.maintain(visible, {link.stream.player for link in links})
        uids = {stream.uid for stream in streams} | {link.stream.uid for link in links}
        if still_for and uids != self._considered:
            self._considered = uids
            self._consider_newcomers(streams)

    def _consider_newcomers(self, streams: Sequence[Stream]) -> None:
        """Choose as at the start. Streams of ours that have died still count as someone's."""
        ours = {link.stream.uid: link.stream for link in self._all_links()}
        streams = [*ours.values(), *(stream for stream in streams if stream.uid not in ours)]
        absent = self._search.absent_names()
        try:
            picks = select(streams, self._search.scope, self._choice, awaited=absent).roles
        except InputError as error:
            if self._awaited:
                self._say(f"Still waiting. {str(error).partition(' The channels are:')[0]}")
            return
        if any(role not in picks or picks[role].stream.uid not in ours for role in self._links):
            return
        late = {role: pick for role, pick in picks.items() if role in self._awaited}
        self._follow(late)
        self._awaited = [role for role in self._awaited if role not in late]
        for role, pick in picks.items():
            if role in late:
                self._say(f"Found {SIGNAL_NAMES[role]}: {pick.label}.")
            elif role not in self._links:
                self._say(f"{pick.label} has appeared. To use it as well, start the monitor again.")
