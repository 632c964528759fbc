import pytest

from rtsync_drivers.simulator import simulate
from tests.bluez import room
from tests.outlets import lab
from tests.sensors import ECG_RATE

__all__ = ["lab", "room"]


@pytest.fixture(scope="session")
def truth():
    return simulate("locked", 150, ecg_rate=ECG_RATE)
