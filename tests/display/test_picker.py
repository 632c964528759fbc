import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from rtsync.display.picker import pick_channels
from rtsync.sources.contract import Channel, Choice, UnclearChoiceError
from rtsync.sources.roles import assign_roles
from tests.display.screens import click, press, soon

CHANNELS = [
    Channel(label="ECG", number=1, origin="Polar A", rate=130),
    Channel(label="ECG", number=1, origin="Polar <B>", rate=130),
    Channel(label="Resp", number=1, origin="Belt", rate=20),
]


def pick(act):
    with pytest.raises(UnclearChoiceError) as refusal:
        assign_roles(CHANNELS, Choice())

    def work():
        (picker,) = (each for each in QApplication.topLevelWidgets() if each.isVisible())
        try:
            soon(picker.isActiveWindow)
            act(picker)
        finally:
            picker.hide()

    QTimer.singleShot(0, work)
    return pick_channels(refusal.value)


def test_the_picker_does_not_guess_between_people_and_its_answer_settles_the_choice(qt):
    def choose(picker):
        assert picker.boxes["ecg"].currentText() == "none"
        assert not picker.start.isEnabled()
        press(picker, "Down", "Down")
        click(picker.start)

    chosen, _ = assign_roles(CHANNELS, Choice(labels=pick(choose)))
    assert [channel.role for channel in chosen] == [None, "ecg", "resp"]


def test_one_channel_cannot_have_two_roles_and_escape_cancels(qt):
    def choose(picker):
        press(picker, "Down", "Down", "Down")
        assert picker.boxes["ecg"].currentText().startswith("Belt")
        assert not picker.start.isEnabled()
        press(picker, "Esc")
        assert not picker.isVisible()

    assert pick(choose) is None
