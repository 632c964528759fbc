"""The synchrogram, and a method's own trace, each with its episodes."""

from typing import Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.plots import axes as marks
from rtsync.display.plots.axes import Axes
from rtsync.display.plots.drawing import Box, Drawing
from rtsync.display.plots.view import View
from rtsync.display.state import Episode
from rtsync.methods.contract import Method

_NAMES_HEIGHT = 22
_LANE_HEIGHT = 14
_BOLD_LETTER = 7.9


def breaths_shown(history: History, view: View) -> int:
    """The operator's m, or that of the episode looked at, or of the weightiest in view."""
    if view.m or history.lead is None:
        return view.m or 1
    lead, moment = history.lead, view.moment(history.time)
    # Most candidates last for seconds, and the plot should not jump for those.
    held = history.lags[lead.name] + lead.min_duration(history.subject.settings) / 2
    episodes = [
        each
        for each in history.episodes(lead.name, *view.interval(history.time))
        if each.stage != "candidate" or each.length(history.time) > held
    ]
    if not (history.finished and view.cursor is None):
        episodes = [e for e in episodes if e.start <= moment <= _end(e, history)] or episodes
    return max(episodes, key=lambda each: each.weight(history.time)).m if episodes else 1


def draw_synchrogram(drawing: Drawing, frame: Axes, history: History, view: View) -> None:
    box, m = frame.box, breaths_shown(history, view)
    breaths = "the breath" if m == 1 else f"{m} breaths"
    remark = f"each {words.beat_name(history)}'s place in {breaths}; a lock shows as level lines"
    marks.draw_frame(drawing, box, "Synchrogram", remark)
    methods = [each for each in history.methods if each.partner == "resp"]
    for method in methods[:0:-1] if view.details else ():
        lane = box._replace(top=box.bottom - _LANE_HEIGHT)
        _draw_lane(drawing, Axes(lane, frame.start, frame.end), history, method)
        box = box._replace(bottom=lane.top)
    inner = Box(box.left, box.top + _NAMES_HEIGHT, box.right, box.bottom - 3)
    axes, shaded = Axes(inner, frame.start, frame.end, 0, m), Axes(box, frame.start, frame.end)
    halves = m == 1 and inner.height > 50
    marks.draw_values(drawing, axes, [0, 0.5, 1] if halves else list(range(m + 1)))
    title = "phase (breaths)" if box.height > 110 else "phase"
    drawing.text(title, box.left - 44, inner.middle[1], "upright")
    if methods:
        _draw_episodes(drawing, shaded, history, methods[0])
    for signal, row in ((history.heart_signal, 0.4), ("resp", 0.65)):
        faults = history.faults(signal, frame.start, frame.end)
        marks.draw_faults(drawing, shaded, signal, faults, row)
    times, phases, _ = history.points.between(frame.start, frame.end)
    for episode in history.episodes(methods[0].name, frame.start, frame.end) if methods else ():
        if episode.m == m > 1 and episode.stage != "candidate":
            inside = (times >= episode.start) & (times <= _end(episode, history))
            _join_lines(drawing, axes, times[inside], phases[inside] % m, episode.n)
    size = float(np.clip(np.sqrt(inner.width * inner.height / (len(times) + 400)) / 3.2, 2.2, 5))
    drawing.dots(axes.x(times), axes.y(phases % m), palette.TEXT, size)
    if not len(times):
        gone = frame.end < history.points.oldest
        text = "This far back, only episodes are kept" if gone else "No beats with usable breathing"
        marks.draw_message(drawing, inner._replace(bottom=inner.top + 20), text)


def _join_lines(drawing: Drawing, axes: Axes, times: Floats, phases: Floats, n: int) -> None:
    """Over several breaths a line's dots lie far apart, and the eye follows the slant instead."""
    x, y = axes.x(times), axes.y(phases)
    wraps = np.abs(phases[n:] - phases[:-n]) > axes.high / 2
    drawing.segments((x[:-n], y[:-n], x[n:], np.where(wraps, np.nan, y[n:])), palette.DIM, 1, 0.7)


def _end(episode: Episode, history: History) -> float:
    return history.time if episode.end is None else episode.end


def _draw_episodes(drawing: Drawing, axes: Axes, history: History, method: Method[Any]) -> None:
    """Only an episode that is beyond chance is filled with its method's colour."""
    colour, taken = method.colour, axes.box.left
    episodes = sorted(history.episodes(method.name, axes.start, axes.end), key=lambda e: e.start)
    for episode in episodes:
        box = axes.stretch(episode.start, _end(episode, history))
        if episode.stage == "candidate":
            drawing.dashed_outline(box._replace(top=box.top + 1, bottom=box.bottom - 1), colour)
        else:
            shade, strength = (colour, 0.16) if episode.believed else (palette.FAINT, 0.11)
            sure = history.time - history.lags[method.name] if episode.end is None else episode.end
            drawing.fill(box, shade, strength)
            drawing.fill(axes.stretch(episode.start, sure), shade, strength)
            drawing.fill(box._replace(bottom=box.top + 2), colour)
        x = max(box.left, taken)
        text = _label(episode, method, history.time, box.right - x)
        width = len(text) * _BOLD_LETTER + 10
        if x + (14 if method.has_ratio else width) <= box.right:
            x = min(x, axes.box.right - width)
            ink, ground = (palette.GROUND, colour) if episode.believed else (colour, None)
            drawing.text(text, x + 5, box.top + 11, "left", ink, size=13, bold=True, ground=ground)
            taken = x + width


def _label(episode: Episode, method: Method[Any], now: float, room: float) -> str:
    name = episode.ratio if method.has_ratio else "in step"
    if episode.stage == "candidate":
        return f"{name}?"
    longer = [f"{name} {words.VERDICTS[episode.verdict]}"]
    if episode.believed:
        locked = f"{name} locked" if method.has_ratio else "locked"
        longer = [f"{locked} for {words.clock(episode.length(now))}", locked]
    return next((text for text in longer if len(text) * _BOLD_LETTER + 10 <= room), name)


def _draw_lane(drawing: Drawing, axes: Axes, history: History, method: Method[Any]) -> None:
    lane = axes.box
    drawing.level(lane.left, lane.right, lane.top, palette.RULE)
    drawing.text(method.title, lane.left - 6, lane.middle[1] + 2, "right", method.colour, size=11)
    for episode in history.episodes(method.name, axes.start, axes.end):
        box = axes.stretch(episode.start, _end(episode, history))
        box = box._replace(top=box.top + 3, bottom=box.bottom - 2)
        if episode.stage != "candidate":
            drawing.fill(box, method.colour, 1.0 if episode.believed else 0.35)


def draw_detail(drawing: Drawing, frame: Axes, history: History, method: Method[Any]) -> None:
    """The phase difference that a method gives beside its index."""
    lag, signal = history.lags[method.name], method.partner
    remark = f"{method.detail_title}; known {lag:.0f} s late"
    marks.draw_frame(drawing, frame.box, method.title, remark)
    drawing.text("cycles", frame.box.left - 44, frame.box.middle[1], "upright")
    _draw_episodes(drawing, frame, history, method)
    marks.draw_faults(drawing, frame, signal, history.faults(signal, frame.start, frame.end), 0.5)
    times, values = history.details[method.name].between(frame.start + lag, frame.end + lag)
    if (found := marks.finite_range(values)) is None:
        marks.draw_message(drawing, frame.box, f"Needs over {2 * lag:.0f} s of good signals")
        return
    low, high = np.floor(found[0] * 2 - 0.3) / 2, np.ceil(found[1] * 2 + 0.3) / 2
    axes = Axes(frame.box._replace(top=frame.box.top + 10), frame.start, frame.end, low, high)
    marks.draw_values(drawing, axes, marks.value_ticks(low, high, axes.box.height / 18))
    drawing.line(axes.x(times - lag), axes.y(values), method.colour, 1.6)
