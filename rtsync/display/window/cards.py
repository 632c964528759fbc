"""The row that is read from across the room."""

from itertools import pairwise

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QWidget

from rtsync.display import palette, words
from rtsync.display.qt import paint
from rtsync.display.state import State
from rtsync.display.words import Statement


class _Card(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self.statement = Statement("waiting", "")

    def say(self, statement: Statement) -> None:
        self.statement = statement
        self.describe(
            "\n".join([statement.title, statement.detail, statement.note, statement.caption])
        )


class VerdictCard(_Card):
    def paint(self, painter: QPainter, box: QRectF) -> None:
        said, height = self.statement, box.height()
        ink, second = paint.card(painter, box, said.tone)
        inside = box.adjusted(14, 0, -14, 0)
        title = paint.band(inside, 0.04, 0.52)
        paint.write(painter, title, said.title.upper(), 0.44 * height, ink, bold=True)
        paint.write(painter, paint.band(inside, 0.52, 0.78), said.detail, 0.23 * height, ink)
        paint.write(
            painter, paint.band(inside, 0.79, 0.96), said.note, max(12, 0.11 * height), second
        )


class ChanceCard(_Card):
    def paint(self, painter: QPainter, box: QRectF) -> None:
        said, height = self.statement, box.height()
        paint.card(painter, box)
        ink = palette.LOCKED if said.tone == "locked" else paint.TONES[said.tone][1]
        inside = box.adjusted(14, 0, -12, 0)
        # A note takes its room from the other lines.
        edges = (0.03, 0.19, 0.47, 0.66) if said.note else (0.05, 0.23, 0.68, 0.95)
        caption, title, detail = (paint.band(inside, *pair) for pair in pairwise(edges))
        paint.write(painter, caption, said.caption, max(12, 0.115 * height), palette.DIM)
        paint.write(painter, title, said.title, 0.8 * title.height(), ink, bold=True)
        paint.write(painter, detail, said.detail, 0.8 * detail.height(), palette.TEXT)
        note = paint.band(inside, 0.68, 1)
        paint.wrap(painter, note, said.note, max(12, 0.11 * height), palette.TEXT)


class NumberCard(_Card):
    """The title is the number, the detail its name, and the note the signal's quality."""

    def paint(self, painter: QPainter, box: QRectF) -> None:
        said, height = self.statement, box.height()
        ink, second = paint.card(painter, box, said.tone)
        inside = box.adjusted(8, 0, -8, 0)
        for text, top, bottom, size, colour, bold in (
            (said.detail, 0.05, 0.23, max(12, 0.115 * height), second, False),
            (said.title, 0.23, 0.73, min(0.44 * height, inside.width() / 2.6), ink, True),
            (said.note, 0.74, 0.95, max(12, 0.13 * height), ink, said.tone == "fault"),
        ):
            place = paint.band(inside, top, bottom)
            paint.write(painter, place, text, size, colour, bold=bold, align=paint.CENTRE)


class Cards(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.chance = VerdictCard(), ChanceCard()
        self.heart, self.breathing, self.ratio = NumberCard(), NumberCard(), NumberCard()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(6)
        shares = {
            self.verdict: 33,
            self.chance: 31,
            self.heart: 12,
            self.breathing: 12,
            self.ratio: 12,
        }
        for card, share in shares.items():
            row.addWidget(card, share)

    def refresh(self, state: State) -> None:
        heart, breathing, ratio = words.rates(state)
        self.verdict.say(words.headline(state))
        self.chance.say(words.chance(state, state.lead))
        self.heart.say(_rate(state, "ecg", heart, "Heart /min"))
        self.breathing.say(_rate(state, "resp", breathing, "Breathing /min"))
        self.ratio.say(Statement("plain", ratio, "Ratio", "beats a breath"))


def _rate(state: State, signal: str, value: str, name: str) -> Statement:
    quality = state.quality.get(signal)
    if quality == "good":
        return Statement("plain", value, name, "✓ signal good")
    if signal in state.bad_signals:
        return Statement("fault", value, name, f"▲ {words.quality_word(quality or '')}")
    return Statement(
        "waiting", value, name, "no sensor" if state.status and not quality else "checking"
    )
