"""The list of channels in reach: a name, a live picture, the quality and the role of each."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen, QWheelEvent
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from rtsync.display import palette, words
from rtsync.display.qt import paint
from rtsync.display.start.bench import ROLES, Bench, Lead
from rtsync.display.start.memory import Pick
from rtsync.display.start.parts import button, paragraph
from rtsync.display.start.preview import Preview
from rtsync.text import printable

_ROLE_NAMES = ("Not used", "ECG", "Beats", "Breathing", "Pulse")
_FEW = 4  # channels of one device that are listed unasked, besides those with a role
_MOST_ROWS = 300
_ROLE_WIDTH, _QUALITY_WIDTH = 118, 140


class _RoleBox(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the list must not change a role


class Row(paint.Painted):
    def __init__(self, lead: Lead) -> None:
        super().__init__()
        self._lead = lead
        self._preview: Preview | None = None
        self._quality = ("", "", palette.DIM)
        self.role = _RoleBox()
        self.role.addItems(_ROLE_NAMES)
        self.role.setFixedWidth(_ROLE_WIDTH)
        self.role.setAccessibleName(f"Role of {printable(lead.channel.origin)}")
        line = QHBoxLayout(self)
        line.addWidget(self.role, alignment=Qt.AlignmentFlag.AlignRight)
        self.setFixedHeight(62)

    def refresh(self, lead: Lead, bench: Bench) -> None:
        self._lead, self._preview = lead, bench.previews.get(lead.pick)
        role = bench.role_of(lead.pick)
        self.role.setCurrentIndex(ROLES.index(role) + 1 if role else 0)
        self._quality = _quality(self._preview, judged=bool(role or lead.channel.role))
        self.describe(", ".join(filter(None, [*self._names(), *self._quality[:2]])))
        if self._preview:
            self.update()

    def _names(self) -> tuple[str, str]:
        channel = self._lead.channel
        facts = [channel.label or f"channel {channel.number}"]
        facts += [f"{channel.rate:.4g} Hz" if channel.rate else "", self._lead.offer.note]
        return printable(channel.origin), printable(" · ".join(filter(None, facts)))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        used = self.role.currentIndex() > 0
        paint.rounded(painter, box, palette.RAISED if used else palette.PANEL)
        right = box.right() - _ROLE_WIDTH - _QUALITY_WIDTH - 20
        name = QRectF(12, 8, 0.42 * right, box.height() - 16)
        _two_lines(painter, name, *self._names(), palette.TEXT if used else palette.DIM)
        _two_lines(painter, QRectF(right, 8, _QUALITY_WIDTH, name.height()), *self._quality)
        picture = QRectF(name.right() + 8, 6, right - name.right() - 22, box.height() - 12)
        paint.rounded(painter, picture, palette.GROUND, 4)
        inside, preview = picture.adjusted(6, 4, -6, -4), self._preview
        if preview and preview.problem:
            paint.wrap(painter, inside, printable(preview.problem), 12, palette.FAULT)
        elif preview:
            colour = palette.SIGNALS.get(preview.role, palette.TEXT) if used else palette.FAINT
            _draw(painter, inside, preview, colour)
        elif self._lead.survey.exclusive and not used:
            paint.write(painter, inside, "Give it a role to connect", 12, palette.FAINT)


def _quality(preview: Preview | None, *, judged: bool) -> tuple[str, str, str]:
    if preview is None or preview.problem or not judged:
        return "", "", palette.DIM
    if preview.quality == "unknown":
        return "Checking…" if len(preview.values) else "No signal yet", "", palette.DIM
    word = words.quality_word(preview.quality).capitalize()
    if preview.quality != "good":
        return word, "Check the sensor", palette.FAULT
    unit = "breaths" if preview.role == "resp" else "beats"
    return word, f"{preview.rate:.0f} {unit} a minute" if preview.rate else "", palette.TEXT


def _two_lines(painter: QPainter, box: QRectF, first: str, second: str, colour: str) -> None:
    paint.write(painter, paint.band(box, 0, 0.55), first, 15, colour, bold=True)
    paint.write(painter, paint.band(box, 0.55, 1), second, 12, palette.DIM)


def _draw(painter: QPainter, box: QRectF, preview: Preview, colour: str) -> None:
    """The newest value at the right edge. An ECG is thinned to its extremes, to keep each R."""
    values, size = preview.values, preview.size
    if len(known := values[np.isfinite(values)]) < 2:
        return
    places = np.arange(size - len(values), size) / (size - 1)
    group = max(int(size // max(box.width() / 2, 1)), 1)
    if preview.role != "ecg":
        values, places = values[::-group], places[::-group]
    elif group > 2:
        firsts = np.arange(0, len(values), group)
        extremes = [each.reduceat(values, firsts) for each in (np.minimum, np.maximum)]
        values, places = np.column_stack(extremes).ravel(), places[firsts].repeat(2)
    with np.errstate(all="ignore"):
        height = np.ptp(known)
        shares = (values - known.min()) / height if height else values * 0 + 0.5
    x, y = box.left() + places * box.width(), box.bottom() - shares * box.height()
    ends = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])
    painter.setPen(QPen(QColor(colour), 1))
    painter.drawLines([QLineF(*each) for each in ends[np.isfinite(ends).all(axis=1)].tolist()])


class LeadList(QScrollArea):
    touched = Signal()

    def __init__(self, bench: Bench) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self._bench = bench
        self.rows: dict[Pick, Row] = {}
        self.more = button("", self._show_all)
        self._all = False
        self._empty = paragraph(
            "Put the sensors on and switch them on, or start their program.\n"
            "They appear here by themselves.",
            palette.DIM,
            16,
        )
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setWidget(inside := QWidget())
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._column = QVBoxLayout(inside)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.addWidget(self.more, alignment=Qt.AlignmentFlag.AlignLeft)
        self._column.addWidget(self._empty, 100)
        self._column.addStretch(1)

    def refresh(self) -> None:
        leads, listed = self._bench.leads, self._listed()
        for pick in self.rows.keys() - set(listed):
            self._column.removeWidget(row := self.rows.pop(pick))
            row.hide()
            row.deleteLater()
        for place, pick in enumerate(listed):
            if pick not in self.rows:
                self._add(leads[pick], place)
            self.rows[pick].refresh(leads[pick], self._bench)
        self._empty.setVisible(not leads)
        self.more.setVisible(len(listed) < len(leads) and not self._all)
        self.more.setText(f"Show {len(leads) - len(listed)} more channels")

    def in_view(self) -> list[Pick]:
        """Those with a role count wherever they are, so that scrolling drops no sensor."""
        seen = [pick for pick, row in self.rows.items() if not row.visibleRegion().isEmpty()]
        return list(dict.fromkeys([*self._bench.roles.values(), *seen]))

    def _listed(self) -> Sequence[Pick]:
        leads, listed = self._bench.leads, list[Pick]()
        widths = Counter(pick.origin for pick in leads)
        known = {pick.origin for pick, lead in leads.items() if lead.channel.role}
        for pick, lead in leads.items():
            few = widths[pick.origin] <= _FEW or (pick.origin not in known and pick.number <= _FEW)
            wanted = (self._all or few or lead.channel.role) and len(listed) < _MOST_ROWS
            if wanted or self._bench.role_of(pick):
                listed.append(pick)
        return listed

    def _add(self, lead: Lead, place: int) -> None:
        def choose(index: int) -> None:
            self._bench.choose(lead.pick, ROLES[index - 1] if index else None)
            self.touched.emit()

        row = self.rows[lead.pick] = Row(lead)
        row.role.activated.connect(choose)
        self._column.insertWidget(place, row)

    def _show_all(self) -> None:
        self._all = True
