"""One breath as a circle, with the recent beats on it. Locked beats gather in clusters."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.qt import paint
from rtsync.outputs.contract import Message

SECONDS = 30
_LOCKING = {"phase": "phases in step", "frequency": "only rates in step", "none": "drifting freely"}


class Dial(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self.beats: list[tuple[float, float]] = []  # age as a share of SECONDS, and phase
        self._hand = math.nan
        self._lines: list[str] = []
        self.setMinimumHeight(96)
        self.setToolTip(
            f"One turn is one breath, clockwise from the top. Dots are the beats of the last "
            f"{SECONDS} s,\nthe newest outermost. The hand is the breathing phase now.\n"
            "The locking value is high only if the clusters are evenly spaced, too."
        )

    def refresh(self, history: History, cursor: float | None) -> None:
        end = history.time if cursor is None else cursor
        times, phases, _ = history.points.between(end - SECONDS, end)
        self.beats = list(zip(((end - times) / SECONDS).tolist(), phases.tolist(), strict=True))
        self._lines = _relative_phase(history) if cursor is None else [f"up to {words.clock(end)}"]
        self.describe("\n".join([f"{len(times)} beats up to {end:.1f} s", *self._lines]))

    def point_at(self, phase: float) -> None:
        if phase != self._hand and not (math.isnan(phase) and math.isnan(self._hand)):
            self._hand = phase
            self.update(self._face(QRectF(self.rect())).toAlignedRect())

    def _face(self, box: QRectF) -> QRectF:
        side = min(box.height(), box.width() * 0.52) - 12
        return QRectF(6, (box.height() - side) / 2, side, side)

    def paint(self, painter: QPainter, box: QRectF) -> None:
        paint.card(painter, box)
        face = self._face(box)
        self._paint_face(painter, face.center(), face.width() / 2 - 2)
        line = QRectF(
            face.right() + 10, 0, box.width() - face.right() - 18, min(19, box.height() / 6.4)
        )
        line.moveTop((box.height() - 6.2 * line.height()) / 2)
        paint.write(painter, line, "Phase dial", 13, palette.TEXT, bold=True)
        line.translate(0, line.height())
        paint.write(painter, line, f"beats of {SECONDS} s", 12, palette.DIM)
        line.translate(0, 0.2 * line.height())
        for row, text in enumerate(self._lines):
            line.translate(0, line.height())
            paint.write(painter, line, text, 12, palette.TEXT if row == 1 else palette.DIM)

    def _paint_face(self, painter: QPainter, centre: QPointF, radius: float) -> None:
        def at(phase: float, share: float) -> QPointF:
            turn = math.tau * phase
            return centre + QPointF(math.sin(turn), -math.cos(turn)) * radius * share

        painter.setPen(QPen(QColor(palette.RULE), 1.5))
        painter.setBrush(QColor(palette.GROUND))
        painter.drawEllipse(centre, radius, radius)
        for quarter, name in enumerate(("0", "¼", "½", "¾")):
            place = QRectF(
                at(quarter / 4, 0.36) - QPointF(8, 8), at(quarter / 4, 0.36) + QPointF(8, 8)
            )
            paint.write(painter, place, name, 11, palette.FAINT, align=paint.CENTRE)
        if not math.isnan(self._hand):
            colour = QColor(palette.SIGNALS["resp"])
            painter.setPen(QPen(colour, 3, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawLine(centre, at(self._hand, 0.97))
        painter.setPen(Qt.PenStyle.NoPen)
        for age, phase in self.beats:
            ink = QColor(palette.TEXT)
            ink.setAlphaF(1 - 0.65 * age)
            painter.setBrush(ink)
            painter.drawEllipse(at(phase, 0.96 - 0.42 * age), radius / 22, radius / 22)


def _relative_phase(history: History) -> list[str]:
    reading = history.status.get("relative_phase") or {}
    if reading.get("locking") is None:
        return ["Relative phase:", "not known yet"]
    return [
        f"Relative phase {reading['n']}:{reading['m']}",
        _verdict(reading, history.subject.settings.relative_phase.phase_locking),
        f"locking value {words.number(reading['plv'], 2)}",
        f"entropy index {words.number(reading['entropy'], 2)}",
    ]


def _verdict(reading: Message, threshold: float) -> str:
    """The synchrogram also finds locks whose beats are too unevenly spaced for a high value."""
    if reading["locking"] == "phase" and reading["plv"] < threshold:
        return "in step, unevenly spaced"
    return _LOCKING[reading["locking"]]
