"""Stand-ins for a run, to drive outputs directly."""

from contextlib import closing, contextmanager
from types import SimpleNamespace

from rtsync.outputs.contract import Subject, Update
from rtsync.outputs.mqtt.address import parse_address
from rtsync.outputs.mqtt.publisher import MqttOutput
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, FeedInfo


def subject(name="bed"):
    feed = FeedInfo(name=name, rates={}, labels={})
    return Subject(name=name, run="run", feed=feed, settings=Settings())


def event(kind, seq, name="bed", **fields):
    method = {"method": "lambda"} if kind in ("episode", "verdict") else {}
    fields = {"alert": False, **fields} if kind == "verdict" else fields
    return {"v": 1, "type": kind, "subject": name, "seq": seq, **method, **fields}


def update(*events):
    return Update(subject=events[0]["subject"], batch=Batch(until=0), events=events, resp_phase=0)


@contextmanager
def publishing(url, ca_file=None, user=None, **options):
    told = SimpleNamespace(notices=[], marks=[])
    told.has = lambda text: any(text in notice.text for notice in told.notices)
    address = parse_address(url, ca_file, user)
    output = MqttOutput(address, told.notices.append, lambda *m: told.marks.append(m), **options)
    with closing(output):
        output.begin(subject())
        yield output, told
