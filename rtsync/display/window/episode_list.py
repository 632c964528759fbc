"""The episodes so far, newest first. A click goes to one."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.qt import paint
from rtsync.display.state import METHODS, Episode

_LEAD_ROWS, _OTHER_ROWS = 200, 50
_TITLES = (" Episodes", "ratio", "start", "length")


class EpisodeList(QTreeWidget):
    """The leading method comes first, so that the frequent ones cannot push it out of view."""

    chosen = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self._episodes: list[Episode] = []
        self._state: tuple[object, ...] = ()
        self.setHeaderLabels(_TITLES)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(44)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, width in enumerate((44, 62, 62), 1):
            self.setColumnWidth(column, width)
        self.itemClicked.connect(self._choose)

    def refresh(self, history: History) -> None:
        if (state := (history, history.revision, history.open)) != self._state:
            self._state = state
            self._fill(_listed(history))
        for row, episode in enumerate(self._episodes):
            if episode.end is None and (item := self.topLevelItem(row)):
                item.setText(3, words.clock(episode.length(history.time)))

    def _fill(self, episodes: list[Episode]) -> None:
        """Replace only the rows that differ: a night's list is long, and changes at its top."""
        wanted = set(episodes)
        for row in reversed(range(len(self._episodes))):
            if self._episodes[row] not in wanted:
                self.takeTopLevelItem(row)
        present = set(self._episodes)
        for row, episode in enumerate(episodes):
            if episode not in present:
                self.insertTopLevelItem(row, _item(episode))
        self._episodes = episodes

    def _choose(self, item: QTreeWidgetItem) -> None:
        episode = self._episodes[self.indexOfTopLevelItem(item)]
        self.chosen.emit(episode.start + min(episode.length(episode.start) / 2, 60))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._episodes:
            with QPainter(self.viewport()) as painter:
                box = self.viewport().rect().toRectF()
                paint.write(painter, box, "None so far", 13, palette.FAINT, align=paint.CENTRE)


def _listed(history: History) -> list[Episode]:
    leading, others = [], []
    for method in METHODS:
        episodes = history.episodes(method, -1, history.time + 1)
        if method == history.lead:
            leading = episodes
        else:
            others += [each for each in episodes[-_OTHER_ROWS:] if each.stage != "candidate"]
    leading, others = (sorted(part, key=lambda e: (-e.start, e.id)) for part in (leading, others))
    return leading[:_LEAD_ROWS] + others[:_OTHER_ROWS]


def _item(episode: Episode) -> QTreeWidgetItem:
    sign = {"candidate": "○", "confirmed": "▶", "ended": "●"}[episode.stage]
    ratio = episode.ratio + "?" * (episode.stage == "candidate")
    name, length = words.METHOD_NAMES[episode.method], episode.length(episode.start)
    item = QTreeWidgetItem(
        [f" {sign} {name}", ratio, words.clock(episode.start), words.clock(length)]
    )
    item.setForeground(0, QColor(palette.METHODS[episode.method]))
    item.setToolTip(0, f"{episode.stage}; mean index {words.number(episode.index, 2)}")
    if episode.method != "synchrogram" or episode.stage == "candidate":
        for column in range(1, len(_TITLES)):
            item.setForeground(column, QColor(palette.DIM))
    return item
