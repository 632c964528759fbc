"""One run from beginning to end: check, start, show, and end cleanly."""

import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from rtsync.display.board import Board
from rtsync.errors import InputError
from rtsync.live.fanout import Fanout
from rtsync.live.messengers import Messengers
from rtsync.live.notices import Notices
from rtsync.live.plan import Launch
from rtsync.live.recordings import Recordings
from rtsync.live.screen import Screen
from rtsync.live.shared import Shared
from rtsync.live.warming import COMPILING, Warming
from rtsync.outputs.recording.recorder import Recorder
from rtsync.sources.contract import Feed
from rtsync.stopping import stop_signal_numbers

if TYPE_CHECKING:
    from rtsync.live.run import Run

FILES_PER_SUBJECT = 16  # a connection to the broker, a recording, and the sockets of a few streams


class Program:
    """Construction checks the options, and starts nothing that outlasts a refusal."""

    def __init__(self, launch: Launch, warming: Warming) -> None:
        self._launch, self._warming = launch, warming
        self._config, self._plans = launch.config, list(launch.plans)
        self._live = any(plan.is_device for plan in self._plans)
        self._notices = Notices()
        self._messengers = Messengers(self._config, self._notices)
        self._recordings = Recordings(
            self._config.record, many=len(self._plans) > 1, parent=launch.parent
        )
        self._recordings.check(live=self._live)
        self._screen = Screen(self._config, self._notices)
        self._run: Run | None = None
        self._signalled = False
        self._faults: list[Exception] = []
        self.returning = False  # the user has asked for the start screen

    @property
    def recorded(self) -> list[Path]:
        return self._recordings.folders

    @property
    def left_work_behind(self) -> bool:
        return self._run is not None and self._run.left_work_behind

    def run(self) -> int:
        """Return the exit status. Only for the main thread."""
        before = {each: signal.signal(each, self._on_signal) for each in stop_signal_numbers()}
        with ExitStack() as cleanup:
            cleanup.enter_context(closing(self._notices))
            cleanup.callback(self._tell_of_recordings)
            cleanup.enter_context(closing(self._messengers))
            cleanup.callback(self._close_unused_feed)
            try:
                run = self._show(self._prepare())
            except KeyboardInterrupt:
                return 0
        self.returning &= not self._signalled
        for number, handler in before.items() if self.returning else ():
            signal.signal(number, handler)
        return 0 if run.stopping else _exit_status([*run.faults, *self._faults])

    def _close_unused_feed(self) -> None:
        if self._run is None and self._launch.feed is not None:
            self._launch.feed.close()

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._signalled = True
        if self._run is None:
            raise KeyboardInterrupt
        self._run.stop()

    def _prepare(self) -> Feed | None:
        """Return a single subject's feed. A ward's are opened by the run, each on its own."""
        _allow_open_files(FILES_PER_SUBJECT * len(self._plans) + 256)
        self._messengers.start_broker()
        feed, single = self._launch.feed, len(self._plans) == 1
        # A bad file is refused before any compiling; a device opens after it, or samples pile up.
        if feed is None and single and not self._live:
            feed = self._open_single()
        self._screen.require_window_for_screenshot()
        self._messengers.find_broker()
        opens_next = feed is None and single
        if opens_next or not self._screen.has_window:
            from rtsync.engine.warming import warm_up

            warm_up(self._notices.say)
            self._warming.ready.set()
        return self._open_single() if opens_next else feed

    def _open_single(self) -> Feed:
        if (plan := self._plans[0]).is_device:
            self._notices.say_in_passing(
                f"Looking for {' and '.join(plan.sources)}, for up to {plan.choice.wait:g} s."
            )
        self._plans[0], feed = self._screen.open_feed(self._plans[0])
        if feed.info.live and self._config.speed != 1:
            self._notices.say("--speed has no effect on a live source.")
        return feed

    def _show(self, feed: Feed | None) -> "Run":
        from rtsync.live.run import Run

        names = [plan.name_for(feed) for plan in self._plans]
        begins_at_once = feed is not None and self._warming.ready.is_set()
        board = Board([] if begins_at_once else names, traces=self._screen.has_window)
        outputs = Fanout(self._notices, keepers=[board, Recorder(self._notices.add)])
        shared = Shared(
            settings=self._config.settings,
            duration=self._config.duration,
            outputs=outputs,
            recordings=self._recordings,
            notices=self._notices,
        )
        run = self._run = Run(self._plans, shared, self._config.speed, feed)
        run.seek(self._launch.start)
        if self._signalled:  # the compiler can swallow a KeyboardInterrupt
            run.stop()
        for messenger in self._messengers.outputs(run, self._on_reader_left):
            outputs.add_messenger(messenger)
        self._warm_behind(board, names)
        run.start(after=self._warming.ready)
        try:
            self.returning = self._screen.show(
                board, run, self._on_reader_left, lambda: self._signalled
            )
        except InputError:
            run.stop()
            raise
        except Exception as error:
            self._faults.append(error)
            self._notices.alarm(f"The display failed: {error!r}. Monitoring goes on until Ctrl-C.")
        finally:
            run.join()
        return run

    def _warm_behind(self, board: Board, names: list[str]) -> None:
        def show(share: float) -> None:
            if not share:
                self._notices.say_in_passing(f"{COMPILING}. This takes up to a minute.")
            for name in names:
                board.absent(name, "Starting", f"{COMPILING}: {100 * share:.0f} %")

        if not self._warming.ready.is_set():
            for name in names:
                board.absent(name, "Starting", "Loading the engine")
            self._warming.watch = show
            self._warming.start()

    def _on_reader_left(self) -> None:
        """As with `rtsync monitor ... | head`. A recording of a person is worth more."""
        if self._recordings.folders and self._live:
            self._notices.alarm("Standard output was closed. Recording goes on until Ctrl-C.")
        elif self._run is not None:
            self._run.stop()

    def _tell_of_recordings(self) -> None:
        self._warming.watch = lambda share: None
        for folder in self._recordings.folders:
            command = _report_command(folder)
            self._notices.say(f"The recording is in {folder}. For its report, run:\n{command}")


def _allow_open_files(count: int) -> None:
    """Unix starts a process with room for 1,024 or 256, and lets it ask for more."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = count if hard == resource.RLIM_INFINITY else min(count, hard)
        # macOS has a ceiling of its own, and only tells by refusing.
        while 0 <= soft < wanted:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                break
            wanted = wanted * 3 // 4


def _report_command(folder: Path) -> str:
    words = ["rtsync", "analyze", str(folder / "signals.xdf"), "--out", str(folder)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _exit_status(faults: list[Exception]) -> int:
    if not faults:
        return 0
    return 2 if all(isinstance(fault, InputError) for fault in faults) else 1
