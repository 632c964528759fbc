"""One breath as a circle, with the recent beats on it. Locked beats gather in clusters."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.plots.view import View
from rtsync.display.qt import paint
from rtsync.outputs.contract import Message

SECONDS = 30  # of an adult
_HINT = "a lock shows as clusters"
_LOCKING = {"phase": "phases in step", "frequency": "only rates in step", "none": "drifting freely"}


class Dial(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self.beats: list[tuple[float, float]] = []  # age as a share of the time shown, and phase
        self._hand = math.nan
        self._lines: list[str] = []
        self.setToolTip(
            "One turn is one breath, clockwise from the top. Dots are the recent beats,\n"
            "the newest outermost. The hand is the breathing phase now.\n"
            "The locking value is high only if the clusters are evenly spaced, too."
        )

    def refresh(self, history: History, view: View) -> None:
        end, seconds = view.moment(history.time), SECONDS / history.scale
        times, phases, _ = history.points.between(end - seconds, end)
        self.beats = list(zip(((end - times) / seconds).tolist(), phases.tolist(), strict=True))
        present = view.cursor is None and not history.finished
        when = (
            f"of the last {seconds:.0f} s"
            if present
            else f"of {seconds:.0f} s to {words.clock(end)}"
        )
        self._lines = [f"{words.beat_name(history)}s {when}"]
        self._lines += _relative_phase(history, view.details) if present else [_HINT]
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
        height = min(18, (box.height() - 6) / (len(self._lines) + 1))
        top = (box.height() - (len(self._lines) + 1) * height) / 2
        line = QRectF(face.right() + 12, top, box.width() - face.right() - 18, height)
        paint.write(painter, line, "One breath as a dial", 13, palette.TEXT, bold=True)
        for text in self._lines:
            line.translate(0, height)
            paint.write(painter, line, text, 12, palette.DIM)

    def _paint_face(self, painter: QPainter, centre: QPointF, radius: float) -> None:
        def at(phase: float, share: float) -> QPointF:
            turn = math.tau * phase
            return centre + QPointF(math.sin(turn), -math.cos(turn)) * radius * share

        painter.setPen(QPen(QColor(palette.RULE), 1.5))
        painter.setBrush(QColor(palette.GROUND))
        painter.drawEllipse(centre, radius, radius)
        if not math.isnan(self._hand):
            colour = QColor(palette.SIGNALS["resp"])
            painter.setPen(QPen(colour, 3, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawLine(centre, at(self._hand, 0.97))
        painter.setPen(Qt.PenStyle.NoPen)
        for age, phase in self.beats:
            ink = QColor(palette.TEXT)
            ink.setAlphaF(1 - 0.65 * age)
            painter.setBrush(ink)
            painter.drawEllipse(at(phase, 0.96 - 0.42 * age), radius / 18, radius / 18)


def _relative_phase(history: History, details: bool) -> list[str]:
    """Its ratio is the nearest one, which need not be the episode's. Then it says nothing."""
    reading, episode = history.status.get("relative_phase") or {}, history.episode
    if not details or reading.get("locking") is None:
        return [_HINT]
    if episode and (episode.n, episode.m) != (reading["n"], reading["m"]):
        return [_HINT]
    return [
        _verdict(reading, history.subject.settings.relative_phase.phase_locking),
        f"locking value {words.number(reading['plv'], 2)}",
        f"entropy index {words.number(reading['entropy'], 2)}",
    ]


def _verdict(reading: Message, threshold: float) -> str:
    """The synchrogram also finds locks whose beats are too unevenly spaced for a high value."""
    if reading["locking"] == "phase" and reading["plv"] < threshold:
        return "in step, unevenly spaced"
    return _LOCKING[reading["locking"]]
