from dataclasses import replace

import pytest

from rtsync.errors import InputError
from rtsync.limits import MAX_STREAMS
from rtsync.sources.contract import Choice, UnclearChoiceError
from rtsync_drivers.lsl.catalog import LslFinder
from rtsync_drivers.lsl.stream import LslStream
from rtsync_drivers.lsl.succession import Succession
from rtsync_drivers.streaming.selection import select
from rtsync_drivers.streaming.stream import Scope


def stream(name, kind, source_id="", host="lab", uid=None, rate=100.0):
    return LslStream(
        uid=uid or name,
        name=name,
        kind=kind,
        source_id=source_id,
        host=host,
        rate=rate,
        width=1,
        is_text=False,
        handle=None,
    ).described(None)


def choose(streams, sources=("lsl",), awaited=(), **labels):
    late = LslFinder.late_roles if awaited or "lsl" in sources else ()
    return select(streams, Scope.of(sources), Choice(labels=labels), len(awaited), late)


A, B, BELT, FINGER = stream("A", "ECG"), stream("B", "ECG"), stream("C", "RB"), stream("D", "PPG")


@pytest.mark.parametrize(
    ("streams", "labels", "awaited"),
    [
        ([A, BELT], {}, []),
        ([A], {}, ["resp"]),
        ([BELT], {}, ["ecg"]),
        ([A, FINGER], {}, ["resp"]),
        ([A, FINGER], {"resp": "none"}, []),
        ([A], {"resp": "none"}, ["pulse"]),
        ([FINGER, BELT], {}, []),
        ([FINGER], {}, ["resp"]),
        ([A, FINGER, BELT], {"ecg": "none"}, []),
    ],
)
def test_plain_lsl_awaits_what_is_missing(streams, labels, awaited):
    assert choose(streams, **labels).awaited == awaited


def test_a_label_may_belong_to_a_named_stream_that_is_still_to_come():
    assert choose([A], ["lsl:A", "lsl:C"], ["C"], resp="Force").awaited == ["resp"]
    assert choose([A, BELT], ["lsl:A", "lsl:C", "lsl:D"], ["D"]).awaited == ["pulse"]
    with pytest.raises(UnclearChoiceError, match="Force matches no channel"):
        choose([A], resp="Force")


def test_named_streams_that_are_all_there_must_give_beats():
    assert "no breathing signal" in choose([A], ["lsl:A"]).notices[0]
    with pytest.raises(UnclearChoiceError, match="recognised as an ECG"):
        choose([BELT], ["lsl:C"])


@pytest.mark.parametrize(
    ("streams", "labels", "awaited"),
    [
        ([FINGER, BELT], {}, ["ecg"]),
        ([FINGER, BELT], {"ecg": "none"}, []),
        ([FINGER], {}, ["resp"]),
        ([FINGER], {"ecg": "II"}, ["ecg", "resp"]),
        ([BELT], {"ecg": "none", "pulse": "Pleth"}, ["pulse"]),
    ],
)
def test_a_pulse_gives_the_beats_unless_the_absent_stream_must_be_an_ecg(streams, labels, awaited):
    sources = [f"lsl:{stream.name}" for stream in streams]
    assert choose(streams, [*sources, "lsl:X"], ["X"], **labels).awaited == awaited


def test_a_label_from_a_list_of_namesakes_holds_when_only_one_is_named():
    left = stream("Amp", "", "left")
    assert choose([left], ["lsl:left"], ecg="Amp #2 (left)/1").roles["ecg"].stream == left
    with pytest.raises(UnclearChoiceError, match="matches no channel"):
        choose([left], ["lsl:left"], ecg="Amp #1 (right)/1")


def test_with_two_hearts_a_lone_belt_or_pulse_is_not_assumed_to_be_ours():
    with pytest.raises(UnclearChoiceError, match='add --resp "C"'):
        choose([A, B, BELT], ecg="A")
    assert choose([A, B, BELT, FINGER], ecg="A", resp="C").roles.keys() == {"ecg", "resp"}


def test_a_channel_too_slow_for_its_role_is_refused():
    with pytest.raises(UnclearChoiceError, match="10 samples a second, and ECG needs"):
        choose([stream("Slow", "", rate=10.0), BELT], ecg="Slow")


def test_too_many_streams_are_refused():
    with pytest.raises(InputError, match=f"limit is {MAX_STREAMS}"):
        choose([stream(str(number), "EEG") for number in range(MAX_STREAMS + 1)])


OURS = stream("Polar", "ECG", "one")


def restarted(uid="new", **changes):
    return replace(OURS, uid=uid, **changes)


@pytest.mark.parametrize(
    ("beside", "later", "expected"),
    [
        ([], [restarted()], "new"),
        ([], [restarted(source_id="two")], "new"),
        ([], [restarted(host="other")], "new"),
        ([], [restarted(source_id="two", host="other")], None),
        ([], [restarted(name="Polar 2")], None),
        ([], [restarted("x", source_id="two"), restarted("y", source_id="three")], None),
        ([], [restarted("x", source_id="two"), restarted()], "new"),
        ([restarted("rival", source_id="two")], [restarted(source_id="three")], None),
        ([restarted("rival", source_id="two")], [restarted()], "new"),
        ([restarted("twin")], [restarted()], None),
    ],
)
def test_only_a_stream_that_cannot_be_someone_elses_succeeds_ours(beside, later, expected):
    succession = Succession(OURS)
    succession.exclude(beside)
    successor = succession.successor([OURS, *beside, *later])
    assert (successor and successor.uid) == expected
