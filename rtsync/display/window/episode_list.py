"""The episodes so far, newest first. A click goes to one."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from rtsync.display import palette, words
from rtsync.display.history import History
from rtsync.display.qt import paint
from rtsync.display.state import Episode
from rtsync.methods import BY_NAME

_LEAD_ROWS, _OTHER_ROWS = 200, 50
_TITLES = (" Episodes", "ratio", "start", "length")
_SIGNS = {"candidate": "○", "confirmed": "▶", "ended": "●"}


class EpisodeList(QTreeWidget):
    """The leading method's, and with the details those of the others after them."""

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
        self.header().setTextElideMode(Qt.TextElideMode.ElideRight)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, width in enumerate((42, 56, 56), 1):
            self.setColumnWidth(column, width)
        self.itemClicked.connect(self._choose)

    def refresh(self, history: History, details: bool) -> None:
        if (
            state := (history, history.revision, history.open, details, history.lead)
        ) != self._state:
            if state[3:] != self._state[3:]:  # the same episode then gets another row
                self._fill([], history)
            title = (
                f" {history.lead.title} episodes" if history.lead and not details else _TITLES[0]
            )
            self.headerItem().setText(0, title)
            self._state = state
            self._fill(_listed(history, details), history)
        for row, episode in enumerate(self._episodes):
            if episode.end is None and (item := self.topLevelItem(row)):
                item.setText(3, words.clock(episode.length(history.time)))

    def _fill(self, episodes: list[Episode], history: History) -> None:
        """Replace only the rows that differ: a night's list is long, and changes at its top."""
        wanted = set(episodes)
        for row in reversed(range(len(self._episodes))):
            if self._episodes[row] not in wanted:
                self.takeTopLevelItem(row)
        present = set(self._episodes)
        for row, episode in enumerate(episodes):
            if episode not in present:
                self.insertTopLevelItem(row, _item(episode, history.leads(episode.method)))
        self._episodes = episodes

    def _choose(self, item: QTreeWidgetItem) -> None:
        episode = self._episodes[self.indexOfTopLevelItem(item)]
        self.chosen.emit(episode.start + min(episode.length(episode.start) / 2, 60))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._episodes:
            with QPainter(self.viewport()) as painter:
                box = self.viewport().rect().toRectF()
                paint.write(painter, box, "None", 13, palette.FAINT, align=paint.CENTRE)


def _listed(history: History, details: bool) -> list[Episode]:
    leading, others = [], []
    for method in history.methods:
        episodes = history.episodes(method.name, -1, history.time + 1)
        if method is history.lead:
            leading = episodes
        elif details:
            others += [each for each in episodes[-_OTHER_ROWS:] if each.stage != "candidate"]
    leading, others = (sorted(part, key=lambda e: (-e.start, e.id)) for part in (leading, others))
    return leading[:_LEAD_ROWS] + others[:_OTHER_ROWS]


def _item(episode: Episode, leads: bool) -> QTreeWidgetItem:
    method, verdict = BY_NAME[episode.method], words.standing(episode)
    name = verdict.capitalize() if leads else f"{method.title}{' ✓' * episode.believed}"
    # The present has one ratio, the leading method's.
    ratio = episode.ratio if method.has_ratio and (leads or episode.end is not None) else ""
    start, length = words.clock(episode.start), words.clock(episode.length(episode.start))
    item = QTreeWidgetItem([f" {_SIGNS[episode.stage]} {name}", ratio, start, length])
    facts = [
        f"{method.title} {episode.ratio}: {verdict}",
        f"index {words.index_text(episode.index)}",
    ]
    facts += [words.p_value(episode.p)] if episode.believed and episode.p else []
    for column in range(len(_TITLES)):
        item.setToolTip(column, ", ".join(facts))
        item.setForeground(column, QColor(palette.TEXT if episode.believed else palette.DIM))
    if episode.believed or not leads:
        item.setForeground(0, QColor(method.colour))
    return item
