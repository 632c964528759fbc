"""Picks a subject's channels among the streams, and refuses to guess between people."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rtsync.errors import InputError
from rtsync.limits import MAX_STREAMS, MIN_RATES
from rtsync.sources.contract import Channel, Choice, Role, UnclearChoiceError
from rtsync.sources.roles import (
    SIGNAL_NAMES,
    assign_roles,
    guess_role,
    is_none,
    list_channels,
    require_signals,
)
from rtsync_drivers.streaming.stream import Scope, Stream

HEART: frozenset[Role] = frozenset({"ecg", "beats"})
_NAMESAKE = re.compile(r"(.*) #\d+ \((.*)\)(/.*)?")


class Pick(NamedTuple):
    stream: Stream
    channel: Channel

    @property
    def label(self) -> str:
        return f"{self.channel.origin}/{self.channel.label or self.channel.number}"


@dataclass(frozen=True)
class Selection:
    roles: Mapping[Role, Pick]
    awaited: Sequence[Role] = ()  # roles whose streams may still appear
    notices: Sequence[str] = ()
    lacks_ecg: bool = False  # and has no beats either, though the user has not ruled them out


def offered_channels(streams: Sequence[Stream]) -> dict[Channel, Stream]:
    """Every channel, under an origin that tells namesakes apart."""
    totals, seen = Counter(stream.name for stream in streams), Counter[str]()
    offered: dict[Channel, Stream] = {}
    for stream in streams:
        seen[stream.name] += 1
        origin = stream.name
        if totals[origin] > 1:
            origin += f" #{seen[origin]} ({stream.source_id or stream.host})"
        offered |= {replace(channel, origin=origin): stream for channel in stream.channels}
    return offered


def source_of(stream: Stream, among: Sequence[Stream]) -> str:
    """The source that names a stream, and if possible none of its namesakes."""
    is_shared = sum(other.name == stream.name for other in among) > 1
    return f"{stream.prefix}:{stream.source_id if is_shared and stream.source_id else stream.name}"


def select(
    streams: Sequence[Stream], scope: Scope, choice: Choice, absent: int, late: Collection[Role]
) -> Selection:
    """`absent` counts the named streams that are not there. Newcomers may fill the `late` roles."""
    notices = _check_limits(streams, scope)
    offered = offered_channels([stream for stream in streams if not stream.refusal])
    labels = {role: _in_scope(label, offered) for role, label in choice.labels.items()}
    choice = replace(choice, labels=labels)
    _refuse_two_wearers(offered, choice)
    possible = _without_unmatched_labels(list(offered), choice) if absent else choice
    channels, picked_among = assign_roles(list(offered), possible)
    roles = {c.role: Pick(offered[replace(c, role=None)], c) for c in channels if c.role}
    notices += picked_among + _drop_doubtful(roles, offered, scope, choice)
    awaited = _awaited_roles(roles, choice, absent, late)
    awaits_beats = not roles.keys() & HEART and {*awaited} - {"resp"}
    if not roles or not awaits_beats:
        notices += require_signals(channels)
    for role, pick in roles.items():
        if 0 < (rate := pick.channel.rate or 0) < MIN_RATES.get(role, 0):
            raise UnclearChoiceError(
                f"{pick.label} has {rate:g} samples a second, and {SIGNAL_NAMES[role]} "
                f"needs {MIN_RATES[role]:g}. {list_channels(channels)}",
                channels,
            )
    is_settled = roles.keys() & HEART or ("pulse" in roles and "ecg" in labels)
    return Selection(roles, awaited, notices, lacks_ecg=not is_settled and "ecg" in late)


def _in_scope(label: str, offered: Mapping[Channel, Stream]) -> str:
    """A label from a list of all streams may number namesakes that this subject does not see."""
    if match := _NAMESAKE.fullmatch(label):
        identity = (match[1], match[2])
        origins = {
            c.origin for c, s in offered.items() if (s.name, s.source_id or s.host) == identity
        }
        if len(origins) == 1:
            return origins.pop() + (match[3] or "")
    return label


def _check_limits(streams: Sequence[Stream], scope: Scope) -> list[str]:
    if len(streams) > MAX_STREAMS:
        raise InputError(
            f"There are {len(streams)} streams to choose from, and the limit is "
            f"{MAX_STREAMS}. Name the subject's streams, as in lsl:NAME."
        )
    refused = [stream for stream in streams if stream.refusal]
    if refused and (len(refused) == len(streams) or any(map(scope.names_stream, refused))):
        raise InputError(" ".join(f"The {stream.noun} {stream.refusal}" for stream in refused))
    return [f"Left out: the {stream.noun} {stream.refusal}" for stream in refused]


def _without_unmatched_labels(channels: Sequence[Channel], choice: Choice) -> Choice:
    """A label may belong to a stream that is still to come."""
    labels = dict(choice.labels)
    for role, label in choice.labels.items():
        alone = dict.fromkeys(SIGNAL_NAMES, "none") | {role: label}
        try:
            assign_roles(channels, replace(choice, labels=alone))
        except UnclearChoiceError:
            labels[role] = "none"
            if role in ("ecg", "beats"):
                labels["ecg"] = labels["beats"] = "none"
    return replace(choice, labels=labels)


def _awaited_roles(
    roles: Mapping[Role, Pick], choice: Choice, absent: int, late: Collection[Role]
) -> list[Role]:
    off = {role for role, label in choice.labels.items() if is_none(label)}
    wanted = choice.labels.keys() - off
    # Even a name that is there may stand for further streams, so breathing always has its place.
    missing: list[Role] = [] if "resp" in roles or "resp" in off else ["resp"]
    if not roles.keys() & HEART:
        heart: Role = "beats" if "beats" in wanted or "ecg" in off else "ecg"
        if "pulse" in roles:  # it gives the beats, unless a better source is clearly on its way
            is_expected = absent > 0 and bool(wanted & HEART or absent > len(missing))
            is_expected &= "ecg" not in off or "beats" in wanted
        else:
            is_expected = heart in wanted or not ("ecg" in off and "pulse" in wanted)
        if is_expected and heart in late and heart not in off:
            missing.insert(0, heart)
    # Most subjects have no pulse signal, so it is awaited only where nothing else can be meant.
    expects_pulse = "pulse" in wanted or "resp" in off or (absent and not missing)
    if "pulse" not in roles and "pulse" not in off and "pulse" in late and expects_pulse:
        missing.append("pulse")
    return missing


def _refuse_two_wearers(offered: Mapping[Channel, Stream], choice: Choice) -> None:
    """An ECG outranks the beats of the same amplifier, but not those of another strap."""
    if any(role in HEART and not is_none(label) for role, label in choice.labels.items()):
        return
    hearts = {c.origin: stream for c, stream in offered.items() if guess_role(c) in HEART}
    if len(hearts) > 1 and any(stream.is_worn for stream in hearts.values()):
        sources = ", ".join(f'"{source_of(s, list(hearts.values()))}"' for s in hearts.values())
        raise UnclearChoiceError(
            "Several sensors with a heartbeat are in reach, and they could be on different "
            f"people. Name this subject's sensors as its sources, with one of {sources}. "
            f"{list_channels(list(offered))}",
            list(offered),
        )


def _drop_doubtful(
    roles: dict[Role, Pick], offered: Mapping[Channel, Stream], scope: Scope, choice: Choice
) -> list[str]:
    """With a second person's signal on the network, a stream nobody named could be theirs."""
    used = [pick.stream for pick in roles.values()]
    has_heart = bool(roles.keys() & HEART)
    main_roles = roles.keys() - {"pulse"} if has_heart else set(roles)
    others = [
        stream
        for channel, stream in offered.items()
        if stream not in used
        and guess_role(channel) in (main_roles | HEART if stream.is_worn else main_roles)
    ]
    named = [pick.stream for role, pick in roles.items() if role in choice.labels]
    notices = []
    for role, (stream, channel) in list(roles.items()):
        vouched = stream in named or any(s.player and s.player == stream.player for s in named)
        if others and named and not vouched and not scope.names_stream(stream):
            problem = (
                f"{channel.origin} could belong with {others[0].name}, to another person. "
                f'If it is this subject\'s, add --{role} "{channel.origin}".'
            )
            if role in main_roles or "resp" not in roles:
                raise UnclearChoiceError(f"{problem} {list_channels(list(offered))}", list(offered))
            del roles[role]
            notices.append(f"Running without a pulse signal. {problem}")
    return notices
