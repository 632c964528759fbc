"""What `monitor`, `demo` and `open` do: a run, the start screen, and the way between them."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rtsync.errors import InputError
from rtsync.live.messengers import Messengers
from rtsync.live.notices import Notices
from rtsync.live.opening import Opener
from rtsync.live.plan import Launch, Wishes
from rtsync.live.recordings import DEFAULT_PARENT
from rtsync.live.screen import Screen, is_attended, window_obstacle
from rtsync.live.warming import Warming
from rtsync.sources.registry import driver_name, installed_drivers

if TYPE_CHECKING:
    from rtsync.display.start.memory import Memory
    from rtsync.display.start.window import StartWindow


class Launcher:
    """Each public method returns the exit status, to a main thread that then exits."""

    def __init__(self, wishes: Wishes) -> None:
        self._wishes = wishes
        self._warming = Warming()
        self._made: Sequence[Path] = ()  # the last run's recordings
        self._work_left = False
        self._asked = False  # runs that never met the start screen stay out of its memory

    def monitor(self, sources: Sequence[str], start: float = 0.0) -> int:
        wishes = self._wishes
        launch = Launch(wishes.config, wishes.plans(sources), start=start)
        streams = {driver_name(source) for source in sources} == {"lsl"}
        patient = streams and is_attended(wishes.config) and "wait" not in wishes.stated
        if patient and wishes.config.window and window_obstacle().result() is None:
            return self._go_on(self._ask(awaited=sources))
        return self._go_on(launch)

    def demo(self) -> int:
        return self._go_on(self._wishes.demo())

    def open(self, file: str | None, screenshot: Path | None) -> int:
        obstacle = window_obstacle()
        from rtsync.display.screenshot import check_screenshot

        check_screenshot(screenshot, window=True)
        if why := obstacle.result():
            raise InputError(
                f"The start screen needs a window, but {why}. Without one, use rtsync monitor."
            )
        self._wishes = self._wishes.attended()
        return self._go_on(self._ask(file=file, screenshot=screenshot))

    def _go_on(self, launch: Launch | None) -> int:
        status = 0
        try:
            while launch is not None:
                from rtsync.live.program import Program

                program = Program(launch, self._warming)
                status = program.run()
                self._work_left |= program.left_work_behind
                self._made, self._wishes = program.recorded, self._wishes.afresh()
                launch = self._ask() if program.returning else None
                if launch is None and self._made and self._asked:
                    self._recall().save()
        finally:
            self._warming.close()
        if self._work_left or self._warming.busy:
            # Python can crash while shutting down around a thread in the compiler or in liblsl.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)
        return status

    def _recall(self) -> "Memory":
        from rtsync.display.start.memory import Memory

        memory = Memory.load()
        for folder in self._made:
            memory.note_recent(folder)
        self._made = ()
        return memory

    def _ask(
        self,
        *,
        file: str | None = None,
        awaited: Sequence[str] = (),
        screenshot: Path | None = None,
    ) -> Launch | None:
        """Show the start screen."""
        import platformdirs

        from rtsync.display.start import show_start

        def on_shown(window: "StartWindow") -> None:
            self._warming.start()
            if awaited:
                window.await_sources(awaited)
            elif file:
                window.open_files([file])

        wishes, memory, self._asked = self._wishes, self._recall(), True
        config, shown = wishes.config, memory.model_copy()
        # A bad option is refused now, not when the sensors are on.
        Messengers(config, notices := Notices())
        Screen(config, notices)
        # Streams that are awaited start by themselves, exactly as the command line has it.
        if awaited or wishes.subject:
            shown.subject = wishes.subject or ""
        if awaited or "preset" in wishes.stated:
            shown.preset = config.preset
        if awaited or config.record:
            shown.folder = str((config.record or DEFAULT_PARENT).absolute())
        shown.folder = shown.folder or str(platformdirs.user_documents_path() / "rtsync")
        opener = Opener(wishes, self._warming)
        try:
            request = show_start(
                opener,
                shown,
                ["lsl"] if awaited else installed_drivers(),
                records=config.record is not False,
                on_shown=on_shown,
                screenshot=screenshot,
            )
            launch = opener.hand_over() if request else None
        finally:
            opener.forget()
            self._work_left |= opener.busy
        if request and launch:
            if request.labels and launch.plans[0].is_device:
                memory.subject, memory.channels = request.subject or "", shown.channels
            elif len(request.sources) == 1 and Path(request.sources[0]).exists():
                memory.note_recent(Path(request.sources[0]))
            memory.preset = request.preset or memory.preset
            memory.folder = str(launch.parent or memory.folder)
        if not screenshot:
            memory.save()
        return launch
