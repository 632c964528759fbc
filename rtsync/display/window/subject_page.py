"""Everything about one subject."""

import math

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from rtsync.display.desk import Desk
from rtsync.display.history import History
from rtsync.display.plots.marks import Marks
from rtsync.display.window.cards import Cards
from rtsync.display.window.coupling import CouplingPanel
from rtsync.display.window.dial import Dial
from rtsync.display.window.episode_list import EpisodeList
from rtsync.display.window.methods import Methods
from rtsync.display.window.plot_area import PlotArea
from rtsync.display.window.timeline import Timeline

_GAP = 6
_ROOM_FOR_DIAL = 360  # pixels of height beside the plots


class SubjectPage(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._controls, self.view = desk.controls, desk.view
        self._fitted: History | None = None
        self._marked: tuple[object, ...] = ()
        self.cards, self.plots, self.timeline = Cards(), PlotArea(self.view), Timeline(self.view)
        self.coupling, self.dial = CouplingPanel(), Dial()
        self.methods, self.episodes = Methods(), EpisodeList()
        self.timeline.sought.connect(desk.seek)
        self.episodes.chosen.connect(lambda t: self.view.look_at(t, desk.now))
        self._side = QWidget()
        side = QVBoxLayout(self._side)
        for panel, share in ((self.coupling, 44), (self.dial, 23), (self.episodes, 33)):
            panel.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            side.addWidget(panel, share)
        side.insertWidget(2, self.methods)
        middle = QHBoxLayout()
        middle.addWidget(self.plots, 1)
        middle.addWidget(self._side)
        page = QVBoxLayout(self)
        page.addWidget(self.cards)
        page.addLayout(middle, 1)
        page.addWidget(self.timeline)
        for layout in (side, middle, page):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(_GAP)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.cards.setFixedHeight(max(88, round(self.height() * 0.18)))
        self._side.setFixedWidth(max(290, round(self.width() * 0.255)))

    def animate(self, history: History, now: float) -> None:
        """What moves with every frame."""
        self.plots.refresh(history, now)
        self.dial.point_at(history.resp_phase if self.view.cursor is None else math.nan)

    def refresh(self, history: History) -> None:
        """What changes about once a second."""
        view = self.view
        view.scale = history.scale
        if history.finished and history is not self._fitted:
            self._fitted = history
            view.fit(history.time)
        self._gather_marks(history)
        self._side.setVisible(history.has_breathing or history.lead is not None)
        self.coupling.setVisible(history.has_breathing)
        room = self.plots.height() - view.details * self.methods.height()
        self.dial.setVisible(history.has_breathing and room >= _ROOM_FOR_DIAL)
        self.methods.setVisible(view.details or not history.has_breathing)
        self.cards.refresh(history)
        self.coupling.refresh(history, view.cursor)
        self.dial.refresh(history, view)
        self.methods.refresh(history)
        self.episodes.refresh(history, view.details)
        self.timeline.refresh(history, self.plots.marks)

    def _gather_marks(self, history: History) -> None:
        own, bad = self._controls.marks(history.name), self._controls.bad_spans(history.name)
        if (marked := (history, history.revision, tuple(own), tuple(bad))) != self._marked:
            self._marked = marked
            self.plots.marks = Marks.of([*history.markers.copy(), *own], bad)
            history.marked_bad = self.plots.marks.bad
