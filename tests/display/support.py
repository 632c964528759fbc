"""Runs that are stepped by hand, and events written by hand."""

from collections import defaultdict
from dataclasses import replace

from rtsync.display.board import Board
from rtsync.live.marks import Marks
from rtsync.live.pipeline import Pipeline
from rtsync.live.significance import prepare_test
from rtsync.outputs.contract import Subject, Update
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, Choice, FeedInfo
from rtsync.sources.registry import open_feed


class SteppedRun:
    """Real sources and engines on a board. As `Controls`, it notes what it is asked."""

    def __init__(self, sources, *, settings=None, labels=None, live=False, recording=None):
        """`sources` maps subjects to a source or a list of them."""
        self.board, self.pipelines = Board(), {}
        self.finished = self.paused = False
        self.speed = 1.0
        self.notices, self.marked, self.seeks = [], [], []
        self._marks = defaultdict(lambda: Marks(print))
        for name, source in sources.items():
            feed = open_feed(
                [source] if isinstance(source, str) else list(map(str, source)),
                Choice(labels=labels or {}),
            )
            subject = Subject(
                name=name,
                run=name,
                feed=replace(feed.info, live=True, duration=None) if live else feed.info,
                settings=settings or Settings(),
                recording=recording,
            )
            self.pipelines[name] = Pipeline(subject, feed, None)
            self.board.begin(subject)

    @property
    def history(self):
        return next(iter(self.board.subjects.values()))

    def run_to(self, t, step=5.0):
        for pipeline in self.pipelines.values():
            while pipeline.time < t and not pipeline.exhausted:
                if update := pipeline.advance(min(t, pipeline.time + step)):
                    self.board.send(update)
        return self

    def test_chance(self):
        for pipeline in self.pipelines.values():
            findings = prepare_test(pipeline.monitor, pipeline.subject.settings)()
            self.board.send(pipeline.announce("significance", findings))
        return self

    def mark(self, subject, label, t=None):
        self.marked.append((subject, label))
        self._marks[subject].add(label, self.board.subjects[subject].time if t is None else t)
        if t is None:
            self.board.send(self.pipelines[subject].mark([label]))

    def marks(self, subject):
        return self._marks[subject].markers

    def bad_spans(self, subject):
        return self._marks[subject].bad

    def set_bad_spans(self, subject, spans):
        self._marks[subject].set_bad(spans)

    def set_paused(self, paused):
        self.paused = paused

    def set_speed(self, speed):
        self.speed = speed

    def seek(self, t):
        self.seeks.append(t)

    def stop(self):
        if not self.finished:
            for name, pipeline in self.pipelines.items():
                self.board.send(pipeline.finish())
                self.board.end(name)
                pipeline.feed.close()
            self.finished = True


def one(scenario, t, **options):
    return SteppedRun({"bed": f"sim:{scenario}"}, **options).run_to(t)


def labels(run):
    return [label for _, label in run.marked]


def subject(name="bed", settings=None, awaited=(), **rates):
    rates = rates or {"ecg": 250.0, "resp": 25.0}
    feed = FeedInfo(name=name, rates=rates, labels={role: role for role in rates}, awaited=awaited)
    return Subject(name=name, run="run", feed=feed, settings=settings or Settings())


def update(until, events=(), name="bed", **samples):
    batch = Batch(until=until, samples=samples)
    return Update(subject=name, batch=batch, events=list(events), resp_phase=0.25)


def event(kind, t, **fields):
    return {"v": 1, "type": kind, "subject": "bed", "seq": 0, "t": t, "known_at": t, **fields}


def old_status(t, index=0.5, episodes=(), run="run", **quality):
    """As a monitor without verdicts sends it."""
    return event(
        "status",
        t,
        run=run,
        heart_rate=72.1,
        breath_rate=14.2,
        ratio=5.07,
        methods={"synchrogram": {"n": 5, "m": 1, "index": index}},
        episodes=list(episodes),
        quality={"ecg": "good", "resp": "good", **quality},
        lag=0.0,
    )


def status(*arguments, **options):
    return old_status(*arguments, **options) | {"rsa": 0.084, "rmssd": 0.04, "beats_from": "ecg"}


def episode(stage, start, end=None, method="synchrogram", id=1, **more):
    fields = {"id": id, "method": method, "stage": stage, "n": 5, "m": 1, "index": 0.9, **more}
    return event("episode", end or start, start=start, end=end, **fields)


def verdict(word, method="synchrogram", id=1, note=None):
    alert = word == "beyond_chance"
    fields = {"id": id, "method": method, "n": 5, "m": 1, "p": 0.01 if alert else 1, "note": note}
    return event("verdict", 60, verdict=word, alert=alert, run="run", **fields)


def coupling(p=0.0001, note=None, strength=0.062):
    found = {"strength": strength, "recent": 0.071, "p": p, "note": note}
    return event("coupling", 60, run="run", window=180, breath_to_heart=found)


def significance(t, percent, chance, p, note=None):
    figures = {"percent": percent, "chance": chance, "p": p, "note": note}
    return event("significance", t, method="synchrogram", window=min(t, 600), **figures)
