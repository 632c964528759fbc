"""The row that is read from across the room."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QWidget

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.qt import paint
from rtsync.display.story import Statement, tell_story
from rtsync.sources.contract import SensorState

_LOW_BATTERY = 15  # percent


class _Card(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self.statement = Statement("waiting", "")

    def say(self, statement: Statement) -> None:
        self.statement = statement
        self.describe(
            "\n".join([statement.title, statement.detail, statement.note, statement.caption])
        )


class HeadlineCard(_Card):
    def paint(self, painter: QPainter, box: QRectF) -> None:
        said, height = self.statement, box.height()
        ink, second = paint.card(painter, box, said.tone, said.colour)
        inside = box.adjusted(14, 0, -14, 0)
        title = paint.band(inside, 0.04, 0.45)
        paint.write(painter, title, said.title.upper(), 0.38 * height, ink, bold=True)
        paint.write(painter, paint.band(inside, 0.44, 0.69), said.detail, 0.2 * height, ink)
        paint.wrap(painter, paint.band(inside, 0.71, 0.98), said.note, 0.11 * height + 1, second)


class AsideCard(_Card):
    def paint(self, painter: QPainter, box: QRectF) -> None:
        said, height = self.statement, box.height()
        ink, second = paint.card(painter, box, said.tone, said.colour)
        inside = box.adjusted(14, 0, -12, 0)
        paint.write(painter, paint.band(inside, 0.05, 0.21), said.caption, _small(box), second)
        paint.write(
            painter, paint.band(inside, 0.21, 0.47), said.title, 0.22 * height, ink, bold=True
        )
        paint.write(painter, paint.band(inside, 0.47, 0.64), said.detail, 0.13 * height, ink)
        note = paint.band(inside, 0.66 if said.detail else 0.52, 0.99)
        paint.wrap(painter, note, said.note, max(12, 0.1 * height), second)


class RateCard(_Card):
    """The title is the number, the detail its signal's quality, and the note its sensor."""

    def paint(self, painter: QPainter, box: QRectF) -> None:
        said, height = self.statement, box.height()
        ink, second = paint.card(painter, box, said.tone)
        inside, foot = box.adjusted(6, 0, -6, 0), 0.62 if said.note else 0.73
        warns = said.note.startswith("▲") and said.tone != "fault"
        size = min((foot - 0.3) * height, inside.width() / 2.7)
        for text, top, bottom, pixels, colour, bold in (
            (said.caption, 0.05, 0.21, _small(box), second, False),
            (said.title, 0.21, foot, size, ink, True),
            (said.detail, foot, foot + 0.18, _small(box), ink, said.tone == "fault"),
            (said.note, 0.8, 0.96, 12, palette.FAULT if warns else second, False),
        ):
            place = paint.band(inside, top, bottom)
            paint.write(painter, place, text, pixels, colour, bold=bold, align=paint.CENTRE)


class VariabilityCard(paint.Painted):
    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, str] = {}
        self.setToolTip(
            "RSA, respiratory sinus arrhythmia: the longest minus the shortest beat interval in a\n"
            "breath. RMSSD: the root mean square of the change from one interval to the next."
        )

    def refresh(self, history: History) -> None:
        self.values = words.variability(history)
        self.describe("\n".join(map(" ".join, self.values.items())))

    def paint(self, painter: QPainter, box: QRectF) -> None:
        paint.card(painter, box)
        inside = box.adjusted(6, 0, -6, 0)
        for row, (name, value) in enumerate(self.values.items()):
            top = 0.05 + 0.46 * (row + 1 - len(self.values) / 2)
            place = paint.band(inside, top, top + 0.16)
            caption = f"{name} max−min" if name == "RSA" else name
            paint.write(painter, place, caption, _small(box), palette.DIM, align=paint.CENTRE)
            place, size = paint.band(inside, top + 0.16, top + 0.42), 0.22 * box.height()
            paint.write(painter, place, value, size, palette.TEXT, bold=True, align=paint.CENTRE)


def _small(box: QRectF) -> float:
    return max(12, 0.11 * box.height())


class Cards(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headline, self.aside = HeadlineCard(), AsideCard()
        self.heart, self.breathing, self.variability = RateCard(), RateCard(), VariabilityCard()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(6)
        cards = (self.headline, self.aside, self.heart, self.breathing, self.variability)
        for card, share in zip(cards, (40, 26, 12, 12, 11), strict=True):
            row.addWidget(card, share)

    def refresh(self, history: History) -> None:
        headline, aside = tell_story(history)
        heart, breathing = words.rates(history)
        name = "Pulse beats /min" if history.beats_from == "pulse" else "Heart /min"
        self.headline.say(headline)
        self.aside.say(aside)
        self.heart.say(_rate(history, history.heart_signal, heart, name))
        self.breathing.say(_rate(history, "resp", breathing, "Breathing /min"))
        self.variability.refresh(history)


def _rate(history: History, signal: str, value: str, name: str) -> Statement:
    roles = {signal, "beats"} if signal == "ecg" else {signal}
    sensor = next((_sensor(each) for each in history.sensors if roles & set(each.roles)), "")
    quality = history.quality.get(signal)
    if quality == "good":
        return Statement("plain", value, "✓ signal good", sensor, name)
    if signal in history.bad_signals:
        return Statement("fault", value, f"▲ {words.quality_word(quality or '')}", sensor, name)
    absent = signal == "resp" and not history.has_breathing
    return Statement("waiting", value, "no sensor" if absent else "checking", sensor, name)


def _sensor(sensor: SensorState) -> str:
    if not sensor.connected:
        return "▲ not connected"
    if sensor.contact is False:
        return "▲ no skin contact"
    if sensor.battery is None:
        return "on the skin" if sensor.contact else ""
    if sensor.battery <= _LOW_BATTERY:
        return f"▲ battery {sensor.battery} %"
    return f"battery {sensor.battery} %{', on skin' * bool(sensor.contact)}"
