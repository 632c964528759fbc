"""The buttons and their keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QToolBar, QWidget

from rtsync.display import replay
from rtsync.display.desk import Desk
from rtsync.display.marking import LONGEST_LABEL, SPAN_KEYS
from rtsync.display.qt.header import tell

_SEEK_STEP = 30
_BREATHS = (1, 2, 3)


class Toolbar(QToolBar):
    """Works the desk itself, and asks the window by an action's name for everything else."""

    asked = Signal(str)
    used = Signal()

    def __init__(self, desk: Desk, window: QWidget, *, can_return: bool) -> None:
        super().__init__(window)
        self._desk, self._can_return = desk, can_return
        self.setMovable(False)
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
        act: Callable[[], object] | None = None,
        *,
        toggle: bool = False,
    ) -> None:
        """An action without text is a key alone."""
        action = self.by_name[name] = QAction(text, self, checkable=toggle)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        action.setToolTip(f"{purpose} ({keys.split()[0]})")
        action.setAutoRepeat(not text)
        action.triggered.connect(lambda: act() if act else self.asked.emit(name))
        action.triggered.connect(self.used)
        self.window().addAction(action)
        self._help.append(f"{keys.split()[0]}\t{purpose}")
        if text:
            self.addAction(action)

    def _add_subjects(self) -> None:
        desk = self._desk
        self._add("tiles", "‹ All", "Esc", "Show all subjects", partial(desk.open_subject, None))
        self._add("previous", "", "PgUp", "Previous subject", partial(desk.step_subject, -1))
        self._add("next", "", "PgDown", "Next subject", partial(desk.step_subject, 1))

    def _add_marking(self) -> None:
        self._add("mark", "Mark", "M", "Set a marker, with the label if one is typed", self._mark)
        for key, name in SPAN_KEYS.items():
            toggle = partial(self._toggle_span, name)
            self._add(name, name.title(), key.upper(), f"Start or end {name}", toggle, toggle=True)
        self.label.setFixedWidth(80)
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
        self._add("undo", "Undo", "Ctrl+Z", "Undo the last change to the stretches marked bad")
        self.addSeparator()

    def _add_view(self) -> None:
        desk, view = self._desk, self._desk.view
        for m in _BREATHS:
            purpose = f"Keep the synchrogram at m = {m}, or let it follow the episode again"
            text, choose = f"m={m}" if m == 1 else str(m), partial(view.choose_m, m)
            self._add(f"m{m}", text, str(m), purpose, choose, toggle=True)
        self._add("out", "−", "-", "Show more time", view.zoom_out)
        self._add("in", "+", "+ =", "Show less time", view.zoom_in)
        self._add("back", "", "Left", "Look back", lambda: view.scroll(-0.1, desk.now))
        self._add("forward", "", "Right", "Look forward", lambda: view.scroll(0.1, desk.now))
        self._add("start", "", "Home", "Look at the start", lambda: view.look_at(0, desk.now))
        now = partial(setattr, view, "cursor", None)
        self._add("now", "Now", "End N", "Return to the present", now, toggle=True)
        purpose = "Show every method's indices and episodes"
        self._add("details", "Details", "D", purpose, view.toggle_details, toggle=True)
        self.addSeparator()

    def _add_replay(self) -> None:
        controls = self._desk.controls
        pause = lambda: controls.set_paused(not controls.paused)  # noqa: E731
        self._add("pause", "Pause", "Space", "Pause or resume the replay", pause, toggle=True)
        self._add("slower", "Slower", "[ ,", "Replay slower", partial(replay.slower, controls))
        self._add("faster", "Faster", "] .", "Replay faster", partial(replay.faster, controls))
        for name, text, key, step in (("rewind", "«", "Left", -1), ("skip", "»", "Right", 1)):
            purpose = f"Seek {_SEEK_STEP} s {'back' if step < 0 else 'ahead'}"
            seek = partial(self._desk.seek_by, step * _SEEK_STEP)
            self._add(name, text, f"Shift+{key}", purpose, seek)

    def _add_tools(self) -> None:
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        self._add("pacer", "Pacer", "P", "Start or stop the breathing guide", toggle=True)
        self._add("sound", "Sound", "A", "Sound on each lock that is beyond chance", toggle=True)
        self._add("picture", "Picture", "S", "Save a picture of the window")
        self._add("full", "", "F11", "Full screen")
        self._add("help", "Keys", "F1 H ?", "List the keys", self._show_help)
        self._add("stop", "Stop", "Ctrl+.", "End the run, and keep it on the screen")
        self._add("report", "Make the report", "Ctrl+R", "Make the report of a finished run")
        self.widgetForAction(self.by_name["report"]).setObjectName("offer")
        self._add("return", "Start screen", "Ctrl+N", "Leave a finished run for the start screen")
        self._add("close", "", "Ctrl+Q", "Stop and close")

    def _take_label(self) -> str:
        text = self.label.text().strip()
        self.label.clear()
        self.label.clearFocus()
        return text

    def _mark(self) -> None:
        desk = self._desk
        desk.marking.mark(desk.targets, self._take_label(), desk.marked_time)

    def _toggle_span(self, name: str) -> None:
        desk = self._desk
        desk.marking.toggle_span(desk.targets, name, desk.marked_time)

    def _own_span(self) -> None:
        running = None if self._desk.span in SPAN_KEYS.values() else self._desk.span
        if name := self._take_label() or running:
            self._toggle_span(name)
        else:
            self.label.setFocus()

    def _show_help(self) -> None:
        mouse = ["Drag\tMark a stretch of a plot as bad", "Right click\tTake that mark off"]
        box = tell(self.window(), "Keys", "\n".join([*self._help, *mouse]))
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def refresh(self) -> None:
        desk, actions, span = self._desk, self.by_name, self._desk.span
        view, history, running = desk.view, desk.history, not desk.controls.finished
        checked = {name: span == name for name in SPAN_KEYS.values()}
        checked |= {f"m{m}": view.m == m for m in _BREATHS}
        checked["span"] = span not in (None, *SPAN_KEYS.values())
        checked["now"] = view.cursor is None
        checked["details"] = view.details
        checked["pause"] = desk.controls.paused
        checked["pacer"] = desk.pacer.guide is not None
        for name, value in checked.items():
            actions[name].setChecked(value)
        for name in ("mark", "span", "label", "pacer", *SPAN_KEYS.values()):
            actions[name].setEnabled(bool(desk.targets))
        actions["tiles"].setEnabled(not self.label.hasFocus())  # Esc then leaves the label
        for names, visible in {
            "pause slower faster rewind skip": running and replay.is_replay(desk.board),
            "m1 m2 m3": history is not None and history.has_breathing,
            "in out now details": history is not None,
            "tiles": history is not None and len(desk.board.states) > 1,
            "undo": history is not None and desk.bad.can_undo(history.name),
            "pacer sound stop": running,
            "report": not running and bool(desk.reportable),
            "return": not running and self._can_return,
        }.items():
            for name in names.split():
                actions[name].setVisible(visible)
