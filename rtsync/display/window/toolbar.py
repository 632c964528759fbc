"""The buttons and their keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QToolBar, QWidget

from rtsync.display import replay
from rtsync.display.marking import LONGEST_LABEL, SPAN_KEYS
from rtsync.display.qt.header import tell

if TYPE_CHECKING:
    from rtsync.display.window.main import MainWindow

_SEEK_STEP = 30


class Toolbar(QToolBar):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__()
        self._window = window
        self._help: list[str] = []
        self.by_name: dict[str, QAction] = {}
        self.label = QLineEdit(placeholderText="label (L)", maxLength=LONGEST_LABEL)
        self._add_subjects()
        self._add_marking()
        self._add_view()
        self._add_replay()
        self._add_tools()

    def _add(
        self,
        name: str,
        text: str,
        keys: str,
        purpose: str,
        act: Callable[[], object],
        *,
        toggle: bool = False,
    ) -> None:
        """An action without text is a key alone."""
        action = self.by_name[name] = QAction(text, self._window, checkable=toggle)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        action.setToolTip(f"{purpose} ({keys.split()[0]})")
        action.setAutoRepeat(not text)
        action.triggered.connect(lambda: self._window.perform(act))
        self._window.addAction(action)
        self._help.append(f"{keys.split()[0]}\t{purpose}")
        if text:
            self.addAction(action)

    def _add_subjects(self) -> None:
        window = self._window
        self._add("tiles", "‹ All", "Esc", "Show all subjects", partial(window.open_subject, None))
        self._add("previous", "", "PgUp", "Previous subject", partial(window.step_subject, -1))
        self._add("next", "", "PgDown", "Next subject", partial(window.step_subject, 1))

    def _add_marking(self) -> None:
        self._add("mark", "Mark", "M", "Set a marker, with the label if one is typed", self._mark)
        for key, name in SPAN_KEYS.items():
            toggle = partial(self._toggle_span, name)
            self._add(name, name.title(), key.upper(), f"Start or end {name}", toggle, toggle=True)
        self.label.setFixedWidth(96)
        self.label.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.label.returnPressed.connect(self.by_name["mark"].trigger)
        leave = QAction(self.label, shortcut=QKeySequence("Esc"))
        leave.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        leave.triggered.connect(self._take_label)
        self.label.addAction(leave)
        self.addWidget(self.label)
        self._add("label", "", "L", "Type a label; Enter sets it as a marker", self.label.setFocus)
        purpose = "Start a span with the typed label, or end it"
        self._add("span", "Span", "Ctrl+Return", purpose, self._own_span, toggle=True)
        self.addSeparator()

    def _add_view(self) -> None:
        window, view = self._window, self._window.page.view
        for m in (1, 2, 3):
            choose, purpose = partial(setattr, view, "m", m), f"Synchrogram over m = {m}"
            self._add(f"m{m}", f"m={m}" if m == 1 else str(m), str(m), purpose, choose, toggle=True)
        self._add("out", "−", "-", "Show more time", view.zoom_out)
        self._add("in", "+", "+ =", "Show less time", view.zoom_in)
        self._add("back", "", "Left", "Look back", lambda: view.scroll(-0.1, window.now))
        self._add("forward", "", "Right", "Look forward", lambda: view.scroll(0.1, window.now))
        self._add("start", "", "Home", "Look at the start", lambda: view.look_at(0, window.now))
        now = partial(setattr, view, "cursor", None)
        self._add("now", "Now", "End N", "Return to the present", now, toggle=True)
        self.addSeparator()

    def _add_replay(self) -> None:
        window, controls = self._window, self._window.controls
        pause = lambda: controls.set_paused(not controls.paused)  # noqa: E731
        self._add("pause", "Pause", "Space", "Pause or resume the replay", pause, toggle=True)
        self._add("slower", "Slower", "[ ,", "Replay slower", partial(replay.slower, controls))
        self._add("faster", "Faster", "] .", "Replay faster", partial(replay.faster, controls))
        for name, text, key, step in (("rewind", "«", "Left", -1), ("skip", "»", "Right", 1)):
            purpose = f"Seek {_SEEK_STEP} s {'back' if step < 0 else 'ahead'}"
            self._add(
                name, text, f"Shift+{key}", purpose, partial(window.seek_by, step * _SEEK_STEP)
            )

    def _add_tools(self) -> None:
        window, spacer = self._window, QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        self._add(
            "pacer",
            "Pacer",
            "P",
            "Start or stop the breathing guide",
            window.toggle_pacer,
            toggle=True,
        )
        self._add(
            "sound", "Sound", "A", "Sound on each confirmed episode", window.try_sound, toggle=True
        )
        self._add("picture", "Picture", "S", "Save a picture of the window", window.take_picture)
        self._add("full", "", "F11", "Full screen", window.toggle_full_screen)
        self._add("help", "Keys", "F1 H ?", "List the keys", self._show_help)
        self._add("quit", "", "Ctrl+Q", "Stop and close", window.close)

    def _take_label(self) -> str:
        text = self.label.text().strip()
        self.label.clear()
        self.label.clearFocus()
        return text

    def _mark(self) -> None:
        self._window.marking.mark(self._window.targets, self._take_label())

    def _toggle_span(self, name: str) -> None:
        self._window.marking.toggle_span(self._window.targets, name)

    def _own_span(self) -> None:
        if name := self._take_label():
            self._toggle_span(name)
        elif self._span() not in (None, *SPAN_KEYS.values()):
            self._window.marking.set_span(self._window.targets, None)
        else:
            self.label.setFocus()

    def _span(self) -> str | None:
        """The span that all the subjects in view are in."""
        names = {self._window.marking.span(subject) for subject in self._window.targets}
        return names.pop() if len(names) == 1 else None

    def _show_help(self) -> None:
        box = tell(self._window, "Keys", "\n".join(self._help))
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def refresh(self) -> None:
        window, actions, span = self._window, self.by_name, self._span()
        view, running = window.page.view, not window.controls.finished
        checked = {name: span == name for name in SPAN_KEYS.values()}
        checked |= {f"m{m}": view.m == m for m in (1, 2, 3)}
        checked["span"] = span not in (None, *SPAN_KEYS.values())
        checked["now"] = view.cursor is None
        checked["pause"] = window.controls.paused
        checked["pacer"] = window.pacer_panel.pacer.guide is not None
        for name, value in checked.items():
            actions[name].setChecked(value)
        for name in ("mark", "span", "label", "pacer", *SPAN_KEYS.values()):
            actions[name].setEnabled(running and bool(window.targets))
        self.label.setEnabled(running)
        for name in ("pause", "slower", "faster", "rewind", "skip"):
            actions[name].setVisible(replay.is_replay(window.board))
            actions[name].setEnabled(running)
        for name in ("m1", "m2", "m3", "in", "out", "now"):
            actions[name].setVisible(window.history is not None)
        several = len(window.board.states) > 1
        actions["tiles"].setVisible(several and window.history is not None)
        actions["tiles"].setEnabled(not self.label.hasFocus())  # Esc then leaves the label
