"""What `rtsync monitor` does: check, start, show, and end cleanly."""

import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from rtsync.config import Config
from rtsync.display.board import Board
from rtsync.errors import InputError
from rtsync.live.fanout import Fanout
from rtsync.live.messengers import Messengers
from rtsync.live.notices import Notices
from rtsync.live.plan import Plan
from rtsync.live.recordings import Recordings
from rtsync.live.screen import Screen
from rtsync.outputs.recording.recorder import Recorder
from rtsync.sources.contract import Feed
from rtsync.stopping import stop_signal_numbers

if TYPE_CHECKING:
    from rtsync.live.run import Run


class Program:
    """Construction checks the options, and starts nothing that outlasts a refusal."""

    def __init__(self, config: Config, plans: Sequence[Plan], start: float = 0.0) -> None:
        """Replays run up to the signal time `start` at once, telling no other program."""
        self._config, self._plans, self._start = config, list(plans), start
        self._notices = Notices()
        self._messengers = Messengers(config, self._notices)
        self._recordings = Recordings(config.record, many=len(plans) > 1)
        self._recordings.check(live=any(plan.is_device for plan in plans))
        self._screen = Screen(config, self._notices)
        self._run: Run | None = None
        self._signalled = False
        self._faults: list[Exception] = []

    def run(self) -> int:
        """Return the exit status. Only for the main thread of a process that then exits."""
        for number in stop_signal_numbers():
            signal.signal(number, self._on_signal)
        with ExitStack() as cleanup:
            cleanup.enter_context(closing(self._notices))
            cleanup.callback(self._tell_of_recordings)
            cleanup.enter_context(closing(self._messengers))
            try:
                run = self._show(self._prepare())
            except KeyboardInterrupt:
                return 0
        status = 0 if run.stopping else _exit_status([*run.faults, *self._faults])
        if run.left_work_behind:
            # Python can crash while shutting down around a thread in the compiler or in liblsl.
            sys.stdout.flush()
            os._exit(status)
        return status

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._signalled = True
        if self._run is None:
            raise KeyboardInterrupt
        self._run.stop()

    def _prepare(self) -> Feed | None:
        """Return a single subject's feed. A ward's are opened by the run, each on its own."""
        self._messengers.start_broker()
        single, early = len(self._plans) == 1, not self._plans[0].is_device
        # A bad file is refused before any compiling; a device opens after it, or samples pile up.
        feed = self._open_single() if single and early else None
        from rtsync.engine.monitor import warm_up

        self._screen.require_window_for_screenshot()
        self._messengers.find_broker()
        warm_up(self._notices.say)
        return self._open_single() if single and not early else feed

    def _open_single(self) -> Feed:
        if (plan := self._plans[0]).is_device:
            self._notices.say(
                f"Looking for {' and '.join(plan.sources)}, for up to {plan.choice.wait:g} s."
            )
        self._plans[0], feed = self._screen.open_feed(self._plans[0])
        if feed.info.live and self._config.speed != 1:
            self._notices.say("--speed has no effect on a live source.")
        return feed

    def _show(self, feed: Feed | None) -> "Run":
        from rtsync.live.run import Run
        from rtsync.live.subject import Shared

        board = Board([plan.name or "" for plan in self._plans] if feed is None else [])
        outputs = Fanout(self._notices, keepers=[board, Recorder(self._notices.add)])
        shared = Shared(
            settings=self._config.settings,
            duration=self._config.duration,
            outputs=outputs,
            recordings=self._recordings,
            notices=self._notices,
        )
        run = self._run = Run(self._plans, shared, self._config.speed, feed)
        run.seek(self._start)
        if self._signalled:  # the compiler can swallow a KeyboardInterrupt
            run.stop()
        for messenger in self._messengers.outputs(run, self._on_reader_left):
            outputs.add_messenger(messenger)
        run.start()
        try:
            self._screen.show(board, run, self._on_reader_left, lambda: self._signalled)
        except InputError:
            run.stop()
            raise
        except Exception as error:
            self._faults.append(error)
            self._notices.alarm(f"The display failed: {error!r}. Monitoring goes on until Ctrl-C.")
        finally:
            run.join()
        return run

    def _on_reader_left(self) -> None:
        """As with `rtsync monitor ... | head`. A recording of a person is worth more."""
        if self._recordings.folders and any(plan.is_device for plan in self._plans):
            self._notices.alarm("Standard output was closed. Recording goes on until Ctrl-C.")
        elif self._run is not None:
            self._run.stop()

    def _tell_of_recordings(self) -> None:
        for folder in self._recordings.folders:
            command = _report_command(folder)
            self._notices.say(f"The recording is in {folder}. For its report, run:\n{command}")


def _report_command(folder: Path) -> str:
    words = ["rtsync", "analyze", str(folder / "signals.xdf"), "--out", str(folder)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _exit_status(faults: Sequence[Exception]) -> int:
    if not faults:
        return 0
    return 2 if all(isinstance(fault, InputError) for fault in faults) else 1
