"""Draws the plots' shapes with vispy, and their labels with Qt on a clear sheet above them.

Text in OpenGL is slow to change and blurred when small; the sheet repaints only what moved.
"""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget
from vispy import app, gloo

from rtsync.arrays import Floats
from rtsync.display import palette
from rtsync.display.plots.drawing import TITLE_SIZE, Drawing, Label
from rtsync.display.qt import paint

_PADDING = 5
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (1, 1)], np.float32)
_PROJECT = """
uniform vec2 size;
attribute vec2 corner;
attribute vec4 ends;
vec4 project(vec2 at) { return vec4(2.0 * at.x / size.x - 1.0, 1.0 - 2.0 * at.y / size.y, 0, 1); }
"""
_FILL = (
    _PROJECT
    + """
attribute vec4 colour;
varying vec4 ink;
void main() { ink = colour; gl_Position = project(mix(ends.xy, ends.zw, corner)); }
""",
    "varying vec4 ink; void main() { gl_FragColor = ink; }",
)
_IMAGE = (
    _PROJECT
    + """
varying vec2 place;
void main() { place = corner; gl_Position = project(mix(ends.xy, ends.zw, corner)); }
""",
    """
uniform sampler2D pixels;
varying vec2 place;
void main() { gl_FragColor = texture2D(pixels, place); }
""",
)
# A stroke is everything within `radius` of a segment, so a dot is a segment of no length. Drivers
# differ in the line widths and smoothing that they offer; this looks the same on all.
_STROKE = (
    _PROJECT
    + """
attribute float radius;
attribute vec4 colour;
varying vec4 ink;
varying vec4 shape;
void main() {
    float span = distance(ends.xy, ends.zw);
    vec2 along = span > 0.001 ? (ends.zw - ends.xy) / span : vec2(1, 0);
    vec2 local = (2.0 * corner - 1.0) * (radius + 0.5) + vec2(corner.x * span, 0);
    ink = colour;
    shape = vec4(local, span, radius);
    gl_Position = project(ends.xy + local.x * along + local.y * vec2(-along.y, along.x));
}
""",
    """
uniform float density;
varying vec4 ink;
varying vec4 shape;
void main() {
    float away = length(vec2(shape.x - clamp(shape.x, 0.0, shape.z), shape.y));
    gl_FragColor = vec4(ink.rgb, ink.a * clamp((shape.w - away) * density + 0.5, 0.0, 1.0));
}
""",
)


class _Quads:
    """A program that draws a quadrilateral for each row of a table."""

    def __init__(self, shaders: tuple[str, str], **widths: int) -> None:
        self.program = gloo.Program(*shaders)
        fields = {"corner": 2, "ends": 4, **widths}
        self._layout = np.dtype([(name, np.float32, (width,)) for name, width in fields.items()])
        self._buffer = gloo.VertexBuffer(np.zeros(1, self._layout))
        self._count = 0

    def load(self, rows: Floats) -> None:
        self._count = len(rows)
        if self._count:
            vertices = np.empty((len(rows), len(_CORNERS), 2 + rows.shape[1]), np.float32)
            vertices[:, :, :2] = _CORNERS
            vertices[:, :, 2:] = rows[:, None]
            self._buffer.set_data(vertices.reshape(-1).view(self._layout))
            self.program.bind(self._buffer)

    def draw(self, size: tuple[int, int]) -> None:
        if self._count:
            self.program["size"] = size
            self.program.draw("triangles")


class _Layer:
    def __init__(self) -> None:
        self.drawing = Drawing()
        self._loaded: Drawing | None = None
        self._fills = _Quads(_FILL, colour=4)
        self._strokes = _Quads(_STROKE, radius=1, colour=4)
        self._images: list[_Quads] = []

    def draw(self, size: tuple[int, int], density: float) -> None:
        # Loaded only when drawn: vispy would queue uploads without end for a hidden window.
        if self._loaded is not self.drawing:
            self._load(self.drawing)
        self._strokes.program["density"] = density
        for quads in (self._fills, *self._images[: len(self.drawing.images)], self._strokes):
            quads.draw(size)

    def _load(self, drawing: Drawing) -> None:
        self._loaded = drawing
        self._fills.load(np.array(drawing.fills))
        self._strokes.load(np.concatenate([np.empty((0, 9)), *drawing.strokes]))
        self._images += [_Quads(_IMAGE) for _ in drawing.images[len(self._images) :]]
        for quads, (box, pixels) in zip(self._images, drawing.images, strict=False):
            quads.load(np.array([box]))
            quads.program["pixels"] = np.ascontiguousarray(pixels)


class _Sheet(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.labels: dict[Label, QRectF] = {}

    def show_labels(self, labels: list[Label]) -> None:
        former = self.labels
        self.labels = {label: former.get(label) or _bounds(label) for label in labels}
        for label in former.keys() ^ self.labels.keys():
            self.update((former.get(label) or self.labels[label]).toAlignedRect())

    def paintEvent(self, event: QPaintEvent) -> None:
        region = event.region()
        with QPainter(self) as painter:
            for label, box in self.labels.items():
                if region.intersects(box.toAlignedRect()):
                    _paint_label(painter, label, box)


def _bounds(label: Label) -> QRectF:
    indent = paint.text_width(label.after, TITLE_SIZE, True) + 10 if label.after else 0
    room = max(0, label.room - indent)
    width = min(paint.text_width(label.text, label.size, label.bold), room) + 2 * _PADDING
    height = label.size + 6
    if label.anchor == "upright":
        return QRectF(label.x - height / 2, label.y - width / 2, height, width)
    shift = {"left": _PADDING - indent, "centre": width / 2, "right": width - _PADDING}[
        label.anchor
    ]
    return QRectF(label.x - shift, label.y - height / 2, width, height)


def _paint_label(painter: QPainter, label: Label, box: QRectF) -> None:
    if label.ground:
        painter.fillRect(box, QColor(label.ground))
    if label.anchor == "upright":
        painter.translate(box.bottomLeft())
        painter.rotate(-90)
        box = QRectF(0, 0, box.height(), box.width())
    painter.setFont(paint.font(label.size, label.bold))
    painter.setPen(QColor(label.colour))
    text = paint.shorten(label.text, label.size, label.bold, box.width() - 2 * _PADDING + 1)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
    painter.resetTransform()


class Canvas:
    """Shows drawings by name, so that a slow one is not uploaded again with a quick one."""

    def __init__(self, parent: QWidget) -> None:
        self._canvas = app.Canvas(app="pyside6", parent=parent, config={"depth_size": 0})
        self._canvas.events.draw.connect(self._draw)
        self.widget: QWidget = self._canvas.native
        self.widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.widget.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._sheet = _Sheet(parent)
        self._layers: dict[str, _Layer] = {}

    @property
    def texts(self) -> list[str]:
        return [label.text for label in self._sheet.labels]

    def resize(self, width: int, height: int) -> None:
        for widget in (self.widget, self._sheet):
            widget.setGeometry(0, 0, width, height)

    def show(self, **drawings: Drawing) -> None:
        for name, drawing in drawings.items():
            if name not in self._layers:
                self._layers[name] = _Layer()
            self._layers[name].drawing = drawing
        layers = self._layers.values()
        self._sheet.show_labels([label for layer in layers for label in layer.drawing.labels])
        self.widget.update()

    def _draw(self, _: object) -> None:
        size, density = self.widget.size(), self.widget.devicePixelRatioF()
        gloo.set_viewport(0, 0, round(size.width() * density), round(size.height() * density))
        gloo.set_state(
            blend=True, depth_test=False, blend_func=("src_alpha", "one_minus_src_alpha")
        )
        gloo.clear(palette.PANEL, depth=False, stencil=False)
        for layer in self._layers.values():
            layer.draw((size.width(), size.height()), density)
