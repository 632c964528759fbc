"""Stand-ins for a run, to drive outputs directly."""

from rtsync.outputs.contract import Subject, Update
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, FeedInfo


def subject(name="bed"):
    feed = FeedInfo(name=name, rates={}, labels={})
    return Subject(name=name, run="run", feed=feed, settings=Settings())


def event(kind, seq, name="bed", **fields):
    method = {"method": "lambda"} if kind == "episode" else {}
    return {"v": 1, "type": kind, "subject": name, "seq": seq, **method, **fields}


def update(*events):
    return Update(subject=events[0]["subject"], batch=Batch(until=0), events=events, resp_phase=0)
