"""Chooses channels by their names, then looks at their signals and chooses again if need be."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rtsync.errors import InputError
from rtsync.limits import MAX_RATE, MIN_RATES
from rtsync.sources.contract import Channel, Choice, Role, UnclearChoiceError, Waveform
from rtsync.sources.looks import time_scale
from rtsync.sources.roles import (
    SIGNAL_NAMES,
    assign_roles,
    channel_name,
    find_difference,
    guess_role,
    is_none,
    require_signals,
)
from rtsync_drivers.files.recording import Contents, Part, Recording, Signal
from rtsync_drivers.files.reviewing import Review

_POOR, _MUCH_BETTER = 0.65, 0.3  # scores: a name's choice stands unless the signals clearly differ
_MOST_RIVALS = 16


class Chooser:
    """`channels` always has the roles as they stand, also after a refusal."""

    def __init__(self, recordings: Sequence[Recording], choice: Choice) -> None:
        self._owners = {c: recording for recording in recordings for c in recording.channels}
        self._names = list(dict.fromkeys(recording.name for recording in recordings))
        self._recordings, self._choice = recordings, choice
        self._asked = dict(choice.labels)
        self._fixed: dict[Role, Channel] = {}
        self._subtracted: dict[Role, Channel] = {}
        self._unfit: set[Channel] = set()
        self._changes: list[str] = []
        self._taken: dict[Role, Channel] = {}
        self.time_scale = time_scale(recordings[0].preset or choice.preset)
        self.channels = list(self._owners)
        self.notices: list[str] = []
        self.doubts: list[str] = []

    @property
    def labels(self) -> dict[Role, str]:
        return {role: self._label(role) for role in self._taken}

    def settle(self) -> list[Part]:
        """Load the best channels, or raise `InputError`."""
        self._keep_recorded_roles()
        self._find_differences()
        while True:
            self._assign()
            parts = self._load()
            reviews = {
                role: Review(role, self._taken[role], signal, self.time_scale)
                for _, contents in parts
                for role, signal in contents.signals.items()
                # A recording of ours replays as it ran, whatever its signals are like.
                if self._owners[self._taken[role]].preferred().get(role) != self._taken[role]
            }
            if not any(self._improve(review, reviews) for review in reviews.values()):
                break
        for _, contents in parts:
            for role in contents.signals.keys() & reviews.keys():
                self.doubts += reviews[role].doubts(self._label(role), contents.assumption, parts)
        used = {name for name, _ in parts}
        self.notices += [f"No channel of {x} is used." for x in self._names if x not in used]
        return parts

    def _keep_recorded_roles(self) -> None:
        heart: set[Role] = {"ecg", "beats"}
        for recording in self._recordings:
            preferred = recording.preferred()
            for role in SIGNAL_NAMES if preferred else ():
                if role in preferred and _leaves_in_place(self._choice, role, preferred[role]):
                    self._fixed[role] = preferred[role]
                elif len(self._names) == 1 and (role not in heart or not heart & preferred.keys()):
                    self._asked.setdefault(role, "none")

    def _find_differences(self) -> None:
        for role, label in self._asked.items():
            if role != "beats" and (pair := find_difference(label, list(self._owners))):
                self._fixed[role], self._subtracted[role] = pair
                self._unfit.add(pair[1])

    def _assign(self) -> None:
        choice = replace(self._choice, labels=self._asked)
        offered = list(self._owners)
        self.channels, picks = assign_roles(offered, choice, fixed=self._fixed, unfit=self._unfit)
        self._taken = {c.role: replace(c, role=None) for c in self.channels if c.role}
        try:
            self.notices = [*self._changes, *picks, *require_signals(self.channels)]
        except UnclearChoiceError as error:
            message = " ".join([*self._changes, str(error)])
            raise UnclearChoiceError(message, error.channels) from None

    def _load(self) -> list[Part]:
        parts = []
        for recording in self._recordings:
            own = {role: c for role, c in self._taken.items() if self._owners[c] is recording}
            if own:
                contents = recording.load(own)
                for role in contents.signals.keys() & self._subtracted.keys():
                    contents.signals[role] = self._difference(role, contents.signals[role], own)
                _check_signals(recording.name, contents)
                parts.append(Part(recording.name, contents))
        return parts

    def _difference(self, role: Waveform, first: Signal, own: Mapping[Role, Channel]) -> Signal:
        other = self._subtracted[role]
        owner = self._owners[other]
        # Loaded beside the same channels, the two get the same start.
        beside = {r: channel for r, channel in own.items() if self._owners[channel] is owner}
        second = owner.load(beside | {role: other}).signals[role]
        if other.origin != own[role].origin or second.rate != first.rate:
            raise InputError(
                f"{self._label(role)} needs two channels of one file or stream, at the same rate."
            )
        length = min(first.length, second.length)
        return Signal(first.rate, length, lambda a, b: first.read(a, b) - second.read(a, b))

    def _label(self, role: Role) -> str:
        pair = (self._taken[role], self._subtracted.get(role))
        return " - ".join(channel_name(channel) for channel in pair if channel)

    def _improve(self, review: Review, reviews: Mapping[Waveform, Review]) -> bool:
        """Whether what the signal shows has changed the choice."""
        role, channel = review.role, review.channel
        if role in self._fixed:
            return False
        if role == "ecg" and role in self._asked:
            is_free = "pulse" not in self._asked
            return is_free and review.is_pulse_wave() and self._move(channel, "pulse")
        if role in self._asked:
            return False
        if role == "pulse" and not self._taken.keys() & {"ecg", "beats"}:
            may_be_ecg = not is_none(self._asked.get("ecg", ""))
            if may_be_ecg and review.is_ecg():
                return self._move(channel, "ecg")
            if may_be_ecg and "ecg" in self._asked:
                return False  # named by `--ecg`
        if role == "pulse" and review.is_no_waveform():
            return self._pass_over(review, [channel])
        if review.score >= _POOR:
            return False
        scores = {rival: self._score(role, rival) for rival in self._rivals(review)}
        bar = max(scores.values(), default=0) - _MUCH_BETTER
        if review.score < bar:
            return self._pass_over(review, [channel, *(c for c in scores if scores[c] < bar)])
        has_stand_in = any(guess_role(c) == "beats" for c in self._owners) or (
            "pulse" in reviews and reviews["pulse"].gives_beats()
        )
        is_replaceable = role == "ecg" and review.is_dead() and has_stand_in
        return is_replaceable and self._pass_over(review, [channel])

    def _rivals(self, review: Review) -> list[Channel]:
        return [
            channel
            for channel in self._owners
            if channel.origin == review.channel.origin
            and guess_role(channel) == review.role
            and channel not in {*self._unfit, *self._taken.values()}
        ][:_MOST_RIVALS]

    def _score(self, role: Waveform, channel: Channel) -> float:
        try:
            signal = self._owners[channel].load({role: channel}).signals[role]
            return Review(role, channel, signal, self.time_scale).score
        except InputError:
            return 0.0

    def _pass_over(self, review: Review, channels: Sequence[Channel]) -> bool:
        self._unfit |= set(channels)
        name = channel_name(review.channel)
        self._changes.append(
            f"{name} of {review.channel.origin} {review.fault()}, so it is passed over; "
            f'--{review.role} "{name}" takes it anyway.'
        )
        return True

    def _move(self, channel: Channel, role: Waveform) -> bool:
        self._fixed[role] = channel
        self._asked = {r: label for r, label in self._asked.items() if r != "ecg"}
        if role == "pulse":
            self._asked |= {"ecg": "none", "beats": "none"}
        shapes = ("a pulse wave", "an ECG") if role == "pulse" else ("an ECG", "a pulse wave")
        self._changes.append(
            f"{channel_name(channel)} has the shape of {shapes[0]} and not of {shapes[1]}, "
            "and is used as one."
        )
        return True


def _leaves_in_place(choice: Choice, role: Role, channel: Channel) -> bool:
    """Whether the user names no other channel for a role that a recording has settled."""
    if role in choice.labels:
        # The options of the live run may be given again.
        label = channel.label.casefold()
        return choice.labels[role].casefold() in (label, label.rpartition("/")[2])
    rival = {"ecg": choice.labels.get("beats"), "beats": choice.labels.get("ecg")}.get(role)
    return rival is None or is_none(rival)


def _check_signals(name: str, contents: Contents) -> None:
    for role, signal in contents.signals.items():
        if not 0.999 * MIN_RATES[role] <= signal.rate <= MAX_RATE:
            raise InputError(
                f"The {SIGNAL_NAMES[role]} in {name} has {signal.rate:g} samples a second; rtsync "
                f"needs {MIN_RATES[role]:g} to {MAX_RATE:g}. Check the file's times or --rate "
                f"(FILE=HZ gives each file its own), or choose another channel with --{role}."
                + (" A pulse wave is chosen with --pulse." if role == "ecg" else "")
            )
    if contents.signals and not contents.duration:
        raise InputError(f"{name} holds no samples.")
