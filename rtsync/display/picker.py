"""Asks which channels to use, where the choice is unclear."""

import re
from collections.abc import Collection

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QLabel

from rtsync.display import palette
from rtsync.display.qt.application import application, dispose, run_until, stop_signals
from rtsync.sources.contract import Channel, Role, UnclearChoiceError
from rtsync.sources.roles import guess_role
from rtsync.text import printable

_ROWS: dict[Role, str] = {
    "ecg": "&ECG",
    "beats": "or beat &times",
    "resp": "&Breathing",
    "pulse": "&Pulse (PPG or pressure)",
}


class Picker(QDialog):
    def __init__(self, error: UnclearChoiceError) -> None:
        super().__init__()
        self.setWindowTitle("rtsync: choose the channels")
        self._channels = error.channels
        self.boxes: dict[Role, QComboBox] = {}
        form = QFormLayout(self)
        form.setSpacing(10)
        form.addRow(_paragraph(_without_options(str(error)), palette.TEXT))
        for role, name in _ROWS.items():
            form.addRow(name, self._box(role))
        self._hint = _paragraph("", palette.FAULT)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.start = buttons.addButton("Start", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(self._hint)
        form.addRow(buttons)
        self.start.setDefault(True)  # older Qt ignores this until the button is in the dialog
        self.setMinimumWidth(620)
        self._check()

    def _box(self, role: Role) -> QComboBox:
        box = self.boxes[role] = QComboBox()
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(40)
        box.addItems(["none", *map(_describe, self._channels)])
        given = [each for each in self._channels if each.role == role]
        likely = given or [each for each in self._channels if guess_role(each) == role]
        # Streams from several places could be different people, and that is not ours to guess.
        spare = role == "beats" and self.boxes["ecg"].currentIndex() > 0
        if len({each.origin for each in likely}) == 1 and not spare:
            box.setCurrentIndex(self._channels.index(likely[0]) + 1)
        box.currentIndexChanged.connect(self._check)
        return box

    def _chosen(self) -> dict[Role, Channel]:
        places = {role: box.currentIndex() for role, box in self.boxes.items()}
        return {role: self._channels[place - 1] for role, place in places.items() if place}

    def _check(self) -> None:
        chosen = self._chosen()
        problem = what_is_missing(chosen)
        if len(set(chosen.values())) < len(chosen):
            problem = "A channel can have only one role."
        self._hint.setText(problem)
        self.start.setEnabled(not problem)

    def labels(self) -> dict[Role, str]:
        named = {role: f"{each.origin}/{each.number}" for role, each in self._chosen().items()}
        return {role: named.get(role, "none") for role in _ROWS}


def what_is_missing(roles: Collection[Role]) -> str:
    """Why these roles make no run, if they do not."""
    if "ecg" in roles and "beats" in roles:
        return "Choose either an ECG or beat times."
    if {"ecg", "beats", "pulse"}.isdisjoint(roles):
        return "Choose the channel with the heart: an ECG, beat times or a pulse signal."
    return ""


def _without_options(refusal: str) -> str:
    """Advice for the command line is of no use here."""
    sentences = re.split(r"(?<=\.)\s+", refusal.partition("The channels are:")[0].strip())
    return " ".join(each for each in sentences if "--" not in each) or sentences[0]


def _describe(channel: Channel) -> str:
    facts = [channel.kind, f"{channel.rate:g} Hz" if channel.rate else "", channel.unit]
    details = ", ".join(filter(None, facts))
    name = f"{channel.origin}: {channel.number} {channel.label or '(no label)'}"
    return printable(f"{name}  ({details})" if details else name)


def _paragraph(text: str, colour: str) -> QLabel:
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setText(text)
    label.setStyleSheet(f"color: {colour}")
    return label


def pick_channels(error: UnclearChoiceError) -> dict[Role, str] | None:
    """A label for every role, or None if the user cancels."""
    with stop_signals() as signals:
        application()
        picker = Picker(error)
        picker.show()
        picker.activateWindow()
        run_until(lambda: not picker.isVisible() or bool(signals))
        labels = picker.labels() if picker.result() == QDialog.DialogCode.Accepted else None
        dispose(picker)
    if signals:
        raise KeyboardInterrupt
    return labels
