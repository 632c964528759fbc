"""The synchrogram and the slow waves' phase difference, with their episodes."""

import numpy as np

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.plots import axes as marks
from rtsync.display.plots.axes import Axes
from rtsync.display.plots.drawing import Box, Drawing
from rtsync.display.state import Episode

_NAMES_HEIGHT = 22
_LAMBDA_HEIGHT = 16


def draw_synchrogram(drawing: Drawing, frame: Axes, history: History, m: int) -> None:
    box = frame.box
    breaths = "the breath" if m == 1 else f"{m} breaths"
    remark = f"each beat's place in {breaths}; level lines mean locking"
    marks.draw_frame(drawing, box, "Synchrogram", remark)
    lane = _LAMBDA_HEIGHT * history.subject.settings.lambda_.enabled
    inner = Box(box.left, box.top + _NAMES_HEIGHT, box.right, box.bottom - lane - 3)
    axes = Axes(inner, frame.start, frame.end, 0, m)
    halves = m == 1 and inner.height > 50
    marks.draw_values(drawing, axes, [0, 0.5, 1] if halves else list(range(m + 1)))
    title = "phase (breaths)" if box.height > 110 else "phase"
    drawing.text(title, box.left - 44, inner.middle[1], "upright")
    shaded = Axes(box._replace(bottom=box.bottom - lane), frame.start, frame.end)
    _draw_episodes(drawing, shaded, history, "synchrogram")
    if lane:
        _draw_lambda(
            drawing, Axes(box._replace(top=box.bottom - lane), frame.start, frame.end), history
        )
    for signal, row in (("ecg", 0.4), ("resp", 0.65)):
        marks.draw_faults(
            drawing, shaded, signal, history.faults(signal, frame.start, frame.end), row
        )
    times, phases, _ = history.points.between(frame.start, frame.end)
    size = float(np.clip(np.sqrt(inner.width * inner.height / (len(times) + 400)) / 3.2, 2.2, 5))
    drawing.dots(axes.x(times), axes.y(phases % m), palette.TEXT, size)
    if not len(times):
        gone = frame.end < history.points.oldest
        text = "This far back, only episodes are kept" if gone else "No beats with usable breathing"
        marks.draw_message(drawing, inner._replace(bottom=inner.top + 20), text)


def _end(episode: Episode, history: History) -> float:
    return history.time if episode.end is None else episode.end


def _draw_episodes(drawing: Drawing, axes: Axes, history: History, method: str) -> None:
    colour, taken = palette.METHODS[method], axes.box.left
    for episode in sorted(history.episodes(method, axes.start, axes.end), key=lambda e: e.start):
        box = axes.stretch(episode.start, _end(episode, history))
        name = "in step" if method == "slow_wave" else episode.ratio
        if episode.stage == "candidate":
            drawing.dashed_outline(box._replace(top=box.top + 1, bottom=box.bottom - 1), colour)
            text, ink, ground = f"{name}?", colour, None
        else:
            sure = history.time - history.lags[method] if episode.end is None else episode.end
            strength = 0.14 if method == "synchrogram" else 0.06
            drawing.fill(box, colour, strength)
            drawing.fill(axes.stretch(episode.start, sure), colour, strength)
            drawing.fill(box._replace(bottom=box.top + 2), colour)
            text, ink, ground = name, colour, None
            if method == history.lead:
                ink, ground = palette.GROUND, colour
            if method == "synchrogram" and box.width > 165:
                text = f"{name} locked for {words.clock(episode.length(history.time))}"
        width = len(text) * 8.5 + 8
        x = max(box.left, taken)
        if x + min(width, 14) <= box.right and (method == "synchrogram" or width < box.width):
            x = min(x, axes.box.right - width)
            drawing.text(text, x + 5, box.top + 10, "left", ink, size=13, bold=True, ground=ground)
            taken = x + width


def _draw_lambda(drawing: Drawing, axes: Axes, history: History) -> None:
    colour, lane, taken = palette.METHODS["lambda"], axes.box, axes.box.left
    drawing.level(lane.left, lane.right, lane.top, palette.RULE)
    drawing.text("λ", lane.left - 8, lane.middle[1] + 2, "right", colour)
    for episode in sorted(history.episodes("lambda", axes.start, axes.end), key=lambda e: e.start):
        box = axes.stretch(episode.start, _end(episode, history))
        box = box._replace(top=box.top + 2, bottom=box.bottom - 1)
        if episode.stage == "candidate":
            drawing.dashed_outline(box, colour)
        else:
            drawing.fill(box, colour, 0.35)
        if (x := max(box.left, taken)) + 34 < box.right:
            text = episode.ratio + "?" * (episode.stage == "candidate")
            drawing.text(text, x + 4, box.middle[1], colour=palette.TEXT, size=11)
            taken = x + 36


def draw_slow_wave(drawing: Drawing, frame: Axes, history: History) -> None:
    lag = history.lags["slow_wave"]
    remark = f"phase difference of heart rate and pulse near 0.1 Hz; known {lag:.0f} s late"
    marks.draw_frame(drawing, frame.box, "Slow wave", remark)
    drawing.text("cycles", frame.box.left - 44, frame.box.middle[1], "upright")
    _draw_episodes(drawing, frame, history, "slow_wave")
    marks.draw_faults(drawing, frame, "pulse", history.faults("pulse", frame.start, frame.end), 0.5)
    times, differences = history.slow_wave.between(frame.start + lag, frame.end + lag)
    if (found := marks.finite_range(differences)) is None:
        marks.draw_message(drawing, frame.box, "Needs over a minute of good beats and pulse")
        return
    low, high = np.floor(found[0] * 2 - 0.3) / 2, np.ceil(found[1] * 2 + 0.3) / 2
    axes = Axes(frame.box._replace(top=frame.box.top + 10), frame.start, frame.end, low, high)
    marks.draw_values(drawing, axes, marks.value_ticks(low, high, axes.box.height / 18))
    drawing.line(axes.x(times - lag), axes.y(differences), palette.METHODS["slow_wave"], 1.6)
