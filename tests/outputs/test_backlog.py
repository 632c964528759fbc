import json
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtsync.outputs.backlog import Backlog, encode
from tests.outputs.published import event


def drain(backlog):
    taken = []
    while entry := backlog.oldest():
        taken.append(entry.message)
        backlog.remove(entry)
    return taken


@given(st.lists(st.sampled_from(["beat", "episode"]), max_size=40))
def test_the_newest_of_each_kind_come_out_in_order_and_the_rest_are_counted(kinds):
    backlog = Backlog(alert_limit=5, other_limit=3)
    events = [event(kind, seq) for seq, kind in enumerate(kinds)]
    for message in events:
        backlog.add(message)
    episodes = [e for e in events if e["type"] == "episode"]
    beats = [e for e in events if e["type"] == "beat"]
    assert drain(backlog) == sorted(episodes[-5:] + beats[-3:], key=lambda e: e["seq"])
    assert (backlog.lost_alerts, backlog.lost_others) == (len(episodes[:-5]), len(beats[:-3]))


def test_an_event_pushed_out_while_being_delivered_is_not_counted_as_lost():
    backlog = Backlog(alert_limit=1, other_limit=1)
    backlog.add(event("episode", 0))
    sending = backlog.oldest()
    backlog.add(event("episode", 1))
    backlog.remove(sending)
    assert backlog.lost_alerts == 0
    assert drain(backlog) == [event("episode", 1)]


def test_forgetting_spares_alerts_and_fresh_events():
    backlog = Backlog(5, 5)
    backlog.add(event("beat", 0))
    backlog.add(event("marker", 1))
    backlog.forget_others(age=3600)
    assert len(backlog) == 2
    backlog.forget_others(age=0)
    assert drain(backlog) == [event("marker", 1)]


def test_only_what_comes_before_the_oldest_alert_is_taken_at_once():
    backlog = Backlog(5, 5)
    events = [event(kind, seq) for seq, kind in enumerate(["beat", "status", "verdict", "beat"])]
    for message in events:
        backlog.add(message)
    assert (backlog.take_others(), backlog.take_others()) == (events[:2], [])
    assert drain(backlog) == events[2:]


@given(st.text() | st.just("half \udcff"), st.floats(), st.sampled_from([float, np.float64]))
def test_any_event_becomes_strict_json_in_ascii(label, number, kind):
    line = encode({"label": label, "t": [kind(number)]}).decode("ascii")
    assert json.loads(line) == {"label": label, "t": [number if math.isfinite(number) else None]}
