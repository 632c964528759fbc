"""Runs in this process and as a command, for the tests of the live monitor."""

import json
import math
import subprocess
import tempfile
import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from rtsync.config import Config
from rtsync.live.fanout import Fanout
from rtsync.live.notices import Notices
from rtsync.live.plan import Plan
from rtsync.live.recordings import Recordings
from rtsync.live.run import Run
from rtsync.live.shared import Shared
from rtsync.outputs.recording.recorder import Recorder
from rtsync.sources.contract import Choice
from tests.support import RTSYNC, wait_until
from tests.xvfb import environment

COMPILE_TIME = 400  # the first run after a change to the engine compiles it


def of(events, kind, **fields):
    return [e for e in list(events) if e["type"] == kind and fields.items() <= e.items()]


def essence(events):
    """Without what depends on the wall clock: ids, and when tests against chance come back."""
    return [
        {key: value for key, value in event.items() if key not in ("run", "utc", "seq", "lsl_time")}
        for event in events
        if event["type"] != "significance"
    ]


class Collector:
    """An output that keeps everything."""

    def __init__(self):
        self.subjects, self.batches, self.events, self.ended = [], [], [], []
        self.backlog = 0

    @property
    def time(self):
        return self.batches[-1].until if self.batches else 0

    def begin(self, subject):
        self.subjects.append(subject)

    def send(self, update):
        self.events += update.events
        self.batches.append(update.batch)

    def end(self, subject):
        self.ended.append(subject)

    def close(self):
        pass


def plan(source, name="bed"):
    return Plan([str(source)], Choice(), name)


@dataclass(frozen=True)
class Given(Plan):
    opener: object = None

    def open(self):
        return self.opener()


def given_plan(opener, name="bed", source="sim:locked"):
    return Given([source], Choice(), name, opener)


@contextmanager
def running(*plans, speed=math.inf, paused=False, output=None, record=False, **options):
    """Yield a started run, with what other programs are told in `.told` and all in `.kept`."""
    config = Config(**{"chance": {"live_count": 0}, **options})
    told, kept = output or Collector(), Collector()
    with closing(Notices()) as notices:
        shared = Shared(
            settings=config.settings,
            duration=config.duration,
            outputs=Fanout(notices, [kept, Recorder(notices.add)], [told]),
            recordings=Recordings(record, many=len(plans) > 1),
            notices=notices,
        )
        run = Run(plans, shared, speed)
        run.told, run.kept = told, kept
        run.set_paused(paused)
        run.start()
        try:
            wait_until(lambda: kept.subjects or run.finished, COMPILE_TIME)
            yield run
        finally:
            run.stop()
            run.join()


def completed(*plans, **options):
    with running(*plans, **options) as run:
        run.join()
    return run


class Command:
    """`rtsync ...` in the background, with the events of `--jsonl` in `.events`."""

    def __init__(self, *arguments, display=None, cwd=None, **variables):
        self.events = []
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "stderr")
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*RTSYNC, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=cwd,
                env=environment(display, **variables),
            )
        self._reader = threading.Thread(target=self._read, args=["--jsonl" in arguments])
        self._reader.start()

    @property
    def stderr(self):
        return self._log.read_text()

    def _read(self, jsonl):
        for line in self.process.stdout:
            if jsonl:
                self.events.append(json.loads(line))

    def until(self, condition):
        def holds():
            exited = not self._reader.is_alive()
            value = condition()
            assert value or not exited, self.stderr
            return value

        return wait_until(holds, COMPILE_TIME)

    def wait(self):
        status = self.process.wait(COMPILE_TIME)
        self._reader.join()
        assert "Traceback" not in self.stderr, self.stderr
        return status

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        self._reader.join()
        self.process.stdout.close()
        self._folder.cleanup()
