"""Picks a subject's channels among the streams, and refuses to guess between people."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rtsync.errors import InputError
from rtsync.limits import MAX_STREAMS, MIN_RATES
from rtsync.sources.contract import Channel, Choice, Role, UnclearChoiceError
from rtsync.sources.roles import (
    SIGNAL_NAMES,
    assign_roles,
    guess_role,
    list_channels,
    require_signals,
)
from rtsync_drivers.lsl.stream import Scope, Stream


class Pick(NamedTuple):
    stream: Stream
    channel: Channel

    @property
    def label(self) -> str:
        return f"{self.channel.origin}/{self.channel.label or self.channel.number}"


@dataclass(frozen=True)
class Selection:
    roles: Mapping[Role, Pick]
    awaited: Sequence[Role]  # roles whose streams may still appear
    notices: Sequence[str]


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


def select(
    streams: Sequence[Stream], scope: Scope, choice: Choice, *, awaited: Sequence[str]
) -> Selection:
    """`awaited` are the named streams that have not appeared yet."""
    notices = _check_limits(streams, scope)
    offered = offered_channels([stream for stream in streams if not stream.refusal])
    possible = _without_unmatched_labels(list(offered), choice) if awaited else choice
    channels, picked_among = assign_roles(list(offered), possible)
    roles = {c.role: Pick(offered[replace(c, role=None)], c) for c in channels if c.role}
    notices += picked_among + _drop_doubtful(roles, offered, scope, choice)
    missing = _missing_roles(roles, choice, bool(awaited)) if awaited or scope.takes_all else []
    if not roles or not missing or {*roles, *missing} <= {"ecg", "beats"}:
        require_signals(channels)
    for role, pick in roles.items():
        if 0 < pick.stream.rate < MIN_RATES.get(role, 0):
            raise UnclearChoiceError(
                f"{pick.label} has {pick.stream.rate:g} samples a second, and {SIGNAL_NAMES[role]} "
                f"needs {MIN_RATES[role]:g}. {list_channels(channels)}",
                channels,
            )
    return Selection(roles, missing, notices)


def _check_limits(streams: Sequence[Stream], scope: Scope) -> list[str]:
    if len(streams) > MAX_STREAMS:
        raise InputError(
            f"There are {len(streams)} LSL streams to choose from, and the limit is "
            f"{MAX_STREAMS}. Name the subject's streams, as in lsl:NAME."
        )
    refused = [stream for stream in streams if stream.refusal]
    if refused and (len(refused) == len(streams) or any(map(scope.names_stream, refused))):
        raise InputError(" ".join(f"The LSL stream {stream.refusal}" for stream in refused))
    return [f"Left out: the LSL stream {stream.refusal}" for stream in refused]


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


def _missing_roles(roles: Mapping[Role, Pick], choice: Choice, name_absent: bool) -> list[Role]:
    off = {role for role, label in choice.labels.items() if label.strip().casefold() == "none"}
    missing: list[Role] = []
    if not roles.keys() & {"ecg", "beats"}:
        missing.append("beats" if "beats" in choice.labels.keys() - off or "ecg" in off else "ecg")
    if "resp" not in roles and "resp" not in off:
        missing.append("resp")
    # Most subjects have no pulse signal, so it is awaited only where nothing else can be meant.
    expects_pulse = "pulse" in choice.labels or "resp" in off or (name_absent and not missing)
    if "pulse" not in roles and "pulse" not in off and expects_pulse:
        missing.append("pulse")
    return [role for role in missing if role not in off]


def _drop_doubtful(
    roles: dict[Role, Pick], offered: Mapping[Channel, Stream], scope: Scope, choice: Choice
) -> list[str]:
    """With a second person's signal on the network, a stream nobody named could be theirs."""
    used = [pick.stream for pick in roles.values()]
    main_roles = roles.keys() - {"pulse"}
    others = [s for c, s in offered.items() if s not in used and guess_role(c) in main_roles]
    named = [pick.stream for role, pick in roles.items() if role in choice.labels]
    notices = []
    for role, (stream, channel) in list(roles.items()):
        vouched = stream in named or any(s.player and s.player == stream.player for s in named)
        if others and named and not vouched and not scope.names_stream(stream):
            problem = (
                f"{channel.origin} could belong with {others[0].name}, to another person. "
                f'If it is this subject\'s, add --{role} "{channel.origin}".'
            )
            if role != "pulse" or "resp" not in roles:
                raise UnclearChoiceError(f"{problem} {list_channels(list(offered))}", list(offered))
            del roles[role]
            notices.append(f"Running without a pulse signal. {problem}")
    return notices
