"""Decides which channel is the ECG, which the breathing and which the pulse.

Drivers give each stream or file an `origin` of its own, also where two share a name.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from rtsync.limits import MIN_PULSE_BEAT_RATE, MIN_RATES
from rtsync.sources.channel_names import Guess, guess, guess_from_name, is_ruled_out, words
from rtsync.sources.contract import Channel, Choice, Role, UnclearChoiceError
from rtsync.text import printable

SIGNAL_NAMES: Mapping[Role, str] = {
    "ecg": "ECG",
    "beats": "beats",
    "resp": "breathing",
    "pulse": "pulse",
}
_MOST_LISTED = 40


def guess_role(channel: Channel) -> Role | None:
    """The role that a channel's own description suggests."""
    found = guess(channel)
    return found.role if found and _is_fast_enough(channel, found.role) else None


def assign_roles(
    channels: Sequence[Channel],
    choice: Choice,
    *,
    fixed: Mapping[Role, Channel] | None = None,
    unfit: Collection[Channel] = (),
) -> tuple[list[Channel], list[str]]:
    """Return the channels with their roles set, and sentences on what was picked among several.

    `fixed` channels keep their roles, and `unfit` ones get a role only by name.
    """
    picker = _Picker(channels, fixed or {}, unfit)
    asked = {role: label for role, label in choice.labels.items() if role not in picker.taken}
    labels = picker.with_pulse_for_ecg(asked)
    for role, label in labels.items():
        if not is_none(label):
            picker.take_named(role, label)
    for role in SIGNAL_NAMES:
        if role not in labels and role not in picker.taken:
            picker.take_best(role)
    roles = {channel: role for role, channel in picker.taken.items()}
    return [replace(channel, role=roles.get(channel)) for channel in channels], picker.notices


def require_signals(channels: Sequence[Channel]) -> list[str]:
    """Refuse unless something gives beats. Returns sentences on what the run has to do without."""
    taken = {channel.role: channel for channel in channels if channel.role}
    notices = []
    if not taken.keys() & {"ecg", "beats"}:
        pulse, slow = taken.get("pulse"), _too_slow(channels, "ecg")
        if pulse and pulse.rate and pulse.rate < 0.999 * MIN_PULSE_BEAT_RATE:
            slow += (
                f" {channel_name(pulse)} has {pulse.rate:g} samples a second, and beats from a "
                f"pulse wave need {MIN_PULSE_BEAT_RATE:g}."
            )
            pulse = None
        if not pulse:
            raise UnclearChoiceError(
                f"No channel was recognised as an ECG, beats or a pulse wave.{slow} Choose with "
                "--ecg LABEL, --beats LABEL or --pulse LABEL (a label or a number), or add the "
                f"source that has it. {list_channels(channels)}",
                channels,
            )
        notices.append(
            f"The beats are pulse beats, from {channel_name(pulse)}: they come later than an "
            f"ECG's and are timed less exactly, which can hide locking.{slow}"
        )
    if "resp" not in taken:
        notices.append(
            f"There is no breathing signal.{_too_slow(channels, 'resp')} With one, rtsync also "
            "finds breaths, RSA and the locking of heartbeat to breathing: choose it with "
            "--resp LABEL, or add the source that has it."
        )
    return notices


def find_difference(label: str, channels: Sequence[Channel]) -> tuple[Channel, Channel] | None:
    """The two channels of `A-B`, unless some channel has that very label."""
    if _matches(label, channels):
        return None
    for sign in re.finditer(r"[-−–]| minus ", label):
        first, second = (
            _matches(x, channels) for x in (label[: sign.start()], label[sign.end() :])
        )
        if len(first) == len(second) == 1 and first != second:
            return first[0], second[0]
    return None


def is_none(label: str) -> bool:
    return label.strip().casefold() == "none"


def list_channels(channels: Sequence[Channel]) -> str:
    """The channels on offer, a line for each stream or file, to end a message with."""
    by_origin: dict[str, list[str]] = {}
    for channel in channels:
        label = printable(channel.label) or "(no label)"
        by_origin.setdefault(channel.origin, []).append(f"{channel.number} {label}")
    lines = ["The channels are:" if channels else "There are no channels."]
    for origin, names in by_origin.items():
        more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
        lines.append(f"  {printable(origin)}: {', '.join(names[:_MOST_LISTED])}{more}")
    return "\n".join(lines)


def channel_name(channel: Channel) -> str:
    return printable(channel.label) or f"channel {channel.number}"


def _is_fast_enough(channel: Channel, role: Role) -> bool:
    # A rate worked out from time stamps may fall a hair short of the true one.
    return not channel.rate or channel.rate >= 0.999 * MIN_RATES.get(role, 0)


def _too_slow(channels: Sequence[Channel], role: Role) -> str:
    return "".join(
        f" {channel_name(channel)} has {channel.rate:g} samples a second, and "
        f"{SIGNAL_NAMES[found.role]} needs {MIN_RATES[found.role]:g}."
        for channel in channels[:_MOST_LISTED]
        if (found := guess(channel)) and found.role == role and not _is_fast_enough(channel, role)
    )


def _matches(label: str, channels: Sequence[Channel]) -> list[Channel]:
    """The channels that fit the first reading of the label that fits any."""
    readings: list[Callable[[Channel], tuple[str, ...]]] = [
        lambda c: (c.label, f"{c.origin}/{c.label}"),
        lambda c: (str(c.number), f"{c.origin}/{c.number}"),
        lambda c: (c.origin, f"{c.label} {c.unit}"),
        lambda c: (c.kind,),
        lambda c: tuple(c.label.split(":")),  # Force, for `Data Set 1:Force`
    ]
    spellings: list[Callable[[str], str]] = [str.strip, lambda s: s.strip().casefold(), words]
    for spell in spellings:
        wanted = spell(label)
        for reading in readings:
            found = [c for c in channels if wanted in map(spell, reading(c))]
            if wanted and found:
                return found
    return []


def _guesses(channels: Sequence[Channel]) -> dict[Channel, Guess]:
    guesses = {channel: found for channel in channels if (found := guess(channel))}
    for origin in {channel.origin for channel in channels} - {c.origin for c in guesses}:
        # A lone nameless channel is what its stream or file is called: ZephyrResp, ecg.csv.
        left = [c for c in channels if c.origin == origin and not is_ruled_out(c)]
        if len(left) == 1 and (found := guess_from_name(origin)):
            guesses[left[0]] = found
    return {c: found for c, found in guesses.items() if _is_fast_enough(c, found.role)}


class _Picker:
    def __init__(
        self, channels: Sequence[Channel], fixed: Mapping[Role, Channel], unfit: Collection[Channel]
    ) -> None:
        self.channels = channels
        self.guesses = {c: found for c, found in _guesses(channels).items() if c not in unfit}
        self.taken = dict(fixed)
        self.named_origins = {channel.origin for channel in fixed.values()}
        self.notices: list[str] = []

    def with_pulse_for_ecg(self, labels: Mapping[Role, str]) -> Mapping[Role, str]:
        """The R-wave detector misplaces a pulse wave's beats, so `--ecg PPG` means pulse beats."""
        matches = _matches(labels.get("ecg", ""), self.channels)
        if "beats" in labels and not is_none(labels["beats"]):
            return labels
        if "pulse" in self.taken or set(_matches(labels.get("pulse", ""), self.channels)) - set(
            matches
        ):
            return labels  # the cables may have been swapped
        if self._suited("ecg", matches) or self._suited("beats", matches):
            return labels
        pulses = [c for c in self._suited("pulse", matches) if words(c.label) != "cardiac"]
        if not pulses:
            return labels
        self.notices.append(
            f"{channel_name(pulses[0])} is a pulse wave and not an ECG, so it is the pulse signal."
        )
        return {**labels, "ecg": "none", "beats": "none", "pulse": labels["ecg"]}

    def take_named(self, role: Role, label: str) -> None:
        option = f"--{role} {printable(label)}"
        matches = _matches(label, self.channels)
        if not matches:
            raise self._unclear(f"{option} matches no channel.")
        suited = self._suited(role, matches)
        usable = suited or [c for c in matches if not is_ruled_out(c)] or matches
        if len({channel.origin for channel in usable}) > 1 or (not suited and len(usable) > 1):
            example = f"{printable(usable[0].origin)}/{usable[0].number}"
            raise self._unclear(
                f'{option} matches several channels. Name one, as in --{role} "{example}".'
            )
        channel = self._best(role, usable)
        if role == "ecg" and self._suited("beats", [channel]):
            role = "beats"
        if channel in self.taken.values():
            raise self._unclear(f"{option} names a channel that already has another role.")
        if role in ("ecg", "beats") and self._has_heart():
            raise self._unclear("Give either --ecg or --beats, not both.")
        self.taken[role] = channel
        self.named_origins.add(channel.origin)

    def take_best(self, role: Role) -> None:
        if role in ("ecg", "beats") and self._has_heart():
            return
        suited = self._suited(role, self.channels)
        strangers = self._strangers()
        suited = [c for c in suited if c.origin in self.named_origins] or [
            c for c in suited if c.origin not in strangers
        ]
        origins = list(dict.fromkeys(printable(channel.origin) for channel in suited))
        if len(origins) == 1:
            self.taken[role] = self._best(role, suited)
        elif origins:
            problem = (
                f"Several sources have {SIGNAL_NAMES[role]}, and they could be different people: "
                f'{", ".join(origins)}. Choose one, as in --{role} "{origins[0]}".'
            )
            if role != "pulse" or "resp" not in self.taken or not self._has_heart():
                raise self._unclear(problem)
            self.notices.append(f"Running without a pulse signal. {problem}")

    def _has_heart(self) -> bool:
        return "ecg" in self.taken or "beats" in self.taken

    def _strangers(self) -> set[str]:
        """Sources whose ECG the user passed over: their other channels are someone else's."""
        if "ecg" not in self.taken:
            return set()
        with_ecg = {channel.origin for channel in self._suited("ecg", self.channels)}
        return with_ecg - {channel.origin for channel in self.taken.values()}

    def _suited(self, role: Role, channels: Sequence[Channel]) -> list[Channel]:
        return [
            channel
            for channel in channels
            if channel in self.guesses
            and self.guesses[channel].role == role
            and channel not in self.taken.values()
        ]

    def _best(self, role: Role, channels: Sequence[Channel]) -> Channel:
        if len(channels) == 1:
            return channels[0]
        best = min(channels, key=lambda c: (self.guesses[c].rank, "raw" not in words(c.label)))
        others = [channel_name(channel) for channel in channels if channel != best]
        self.notices.append(
            f"Took {channel_name(best)} of {printable(best.origin)} for {SIGNAL_NAMES[role]}, not "
            f"{', '.join(others[:12])}{', ...' if others[12:] else ''}; --{role} chooses another."
        )
        return best

    def _unclear(self, problem: str) -> UnclearChoiceError:
        return UnclearChoiceError(f"{problem} {list_channels(self.channels)}", self.channels)
