"""Text and cards for the widgets that paint themselves. Painted text is never read as markup."""

from functools import lru_cache

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from rtsync.display import palette
from rtsync.display.words import Tone

LEFT = Qt.AlignmentFlag.AlignLeft
CENTRE = Qt.AlignmentFlag.AlignHCenter
RIGHT = Qt.AlignmentFlag.AlignRight
SMALLEST = 12

# Ground, main ink and second ink. An empty one stands for the colour of an episode's method.
TONES: dict[Tone, tuple[str, str, str]] = {
    "locked": ("", palette.GROUND, palette.GROUND),
    "episode": (palette.PANEL, palette.TEXT, palette.DIM),
    "candidate": (palette.PANEL, "", palette.DIM),
    "plain": (palette.PANEL, palette.TEXT, palette.DIM),
    "waiting": (palette.PANEL, palette.DIM, palette.DIM),
    "fault": (palette.FAULT, palette.GROUND, palette.GROUND),
    "absent": (palette.GROUND, palette.DIM, palette.FAINT),
}
_OUTLINES = {
    "episode": (2.0, Qt.PenStyle.SolidLine),
    "candidate": (2.0, Qt.PenStyle.DashLine),
    "absent": (1.5, Qt.PenStyle.DotLine),
}


@lru_cache(maxsize=256)
def font(size: int, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(max(size, 1))
    made.setBold(bold)
    return made


@lru_cache(maxsize=2048)
def text_width(text: str, size: int, bold: bool = False) -> float:
    return QFontMetricsF(font(size, bold)).horizontalAdvance(text)


def shorten(text: str, size: int, bold: bool, room: float) -> str:
    if text_width(text, size, bold) <= room:
        return text
    return QFontMetricsF(font(size, bold)).elidedText(text, Qt.TextElideMode.ElideRight, room)


def write(
    painter: QPainter,
    box: QRectF,
    text: str,
    size: float,
    colour: str,
    *,
    bold: bool = False,
    align: Qt.AlignmentFlag = LEFT,
) -> None:
    """One line, made smaller if it does not fit, and cut short as the last resort."""
    pixels = round(size)
    if (width := text_width(text, pixels, bold)) > box.width():
        pixels = max(min(pixels, SMALLEST), int(pixels * box.width() / width * 0.98))
    painter.setFont(font(pixels, bold))
    painter.setPen(QColor(colour))
    flags = align | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
    painter.drawText(box, flags, shorten(text, pixels, bold, box.width()))


def wrap(
    painter: QPainter,
    box: QRectF,
    text: str,
    size: float,
    colour: str,
    align: Qt.AlignmentFlag = LEFT,
    *,
    bold: bool = False,
) -> None:
    """A paragraph, made smaller until it fits."""
    flags, pixels = align | Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap, round(size)
    while pixels > 10:
        needed = QFontMetricsF(font(pixels, bold)).boundingRect(box, flags, text)
        if needed.height() <= box.height():
            break
        pixels -= 1
    painter.setFont(font(pixels, bold))
    painter.setPen(QColor(colour))
    painter.drawText(box, flags, text)


def band(box: QRectF, top: float, bottom: float) -> QRectF:
    """The part of a box between two shares of its height."""
    return QRectF(
        box.left(), box.top() + top * box.height(), box.width(), (bottom - top) * box.height()
    )


def rounded(painter: QPainter, box: QRectF, colour: str, radius: float = 6) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box, radius, radius)
    painter.setBrush(Qt.BrushStyle.NoBrush)


def card(
    painter: QPainter, box: QRectF, tone: Tone = "plain", colour: str = palette.LOCKED
) -> tuple[str, str]:
    """Paint the ground of a tone, and return its two inks."""
    ground, ink, second = (each or colour for each in TONES[tone])
    rounded(painter, box, ground)
    if tone in _OUTLINES:
        edge = palette.FAINT if tone == "absent" else colour
        painter.setPen(QPen(QColor(edge), *_OUTLINES[tone]))
        painter.drawRoundedRect(box.adjusted(1.5, 1.5, -1.5, -1.5), 6, 6)
    return ink, second


class Painted(QWidget):
    def paint(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.paint(painter, QRectF(self.rect()))

    def describe(self, text: str) -> None:
        """Tell screen readers what is shown, and repaint if that has changed."""
        if text != self.accessibleName():
            self.setAccessibleName(text)
            self.update()
