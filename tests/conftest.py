"""Keeps every test on loopback and makes CI refuse to skip."""

import os
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import DATA

# liblsl reads its settings once, so this comes before anything imports pylsl. The session id
# hides the streams of other test processes.
_lsl_folder = tempfile.TemporaryDirectory(prefix="rtsync-lsl-")
_lsl_settings = Path(_lsl_folder.name) / "lsl_api.cfg"
_lsl_settings.write_text(
    "[ports]\nIPv6 = disable\nPortRange = 300\n[multicast]\nResolveScope = machine\n"
    f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n[log]\nlevel = -2\n"
)
os.environ["LSLAPICFG"] = str(_lsl_settings)
# No test may reach the machine's real Bluetooth.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={_lsl_folder.name}/no-bus"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_unconfigure():
    _lsl_folder.cleanup()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("RTSYNC_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip here: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not DATA.is_dir():
        pytest.skip(f"no public recordings in {DATA}; set RTSYNC_DATA (see docs/development.md)")
    return DATA
