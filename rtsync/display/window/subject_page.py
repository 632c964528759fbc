"""Everything about one subject."""

import math

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from rtsync.display.history import History
from rtsync.display.plots.view import View
from rtsync.display.window.cards import Cards
from rtsync.display.window.dial import Dial
from rtsync.display.window.episode_list import EpisodeList
from rtsync.display.window.methods import Methods
from rtsync.display.window.plot_area import PlotArea
from rtsync.display.window.timeline import Timeline

_GAP = 6


class SubjectPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.view = View()
        self.cards, self.plots, self.timeline = Cards(), PlotArea(self.view), Timeline(self.view)
        self.dial, self.methods, self.episodes = Dial(), Methods(), EpisodeList()
        self._side = QWidget()
        side = QVBoxLayout(self._side)
        side.addWidget(self.dial)
        side.addWidget(self.methods)
        side.addWidget(self.episodes, 1)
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
        self.cards.setFixedHeight(max(76, round(self.height() * 0.172)))
        self._side.setFixedWidth(max(290, round(self.width() * 0.245)))
        self.dial.setFixedHeight(max(84, round((self.height() - 200) * 0.31)))

    def animate(self, history: History, now: float) -> None:
        """What moves with every frame."""
        self.plots.refresh(history, now)
        self.dial.point_at(history.resp_phase if self.view.cursor is None else math.nan)

    def refresh(self, history: History) -> None:
        """What changes about once a second."""
        self.cards.refresh(history)
        self.dial.refresh(history, self.view.cursor)
        self.methods.refresh(history)
        self.episodes.refresh(history)
        self.timeline.refresh(history)
