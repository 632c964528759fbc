import sys

import pytest

from tests.mosquitto import mosquitto  # noqa: F401
from tests.xvfb import display, qt_on_virtual_display  # noqa: F401


@pytest.fixture(scope="package")
def _application():
    with qt_on_virtual_display() as app:
        yield app


@pytest.fixture
def qt(_application, monkeypatch, caplog):
    """Qt and vispy only print what goes wrong in a handler; here it fails the test."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    yield _application
    if errors:
        raise errors[0]
    assert [record for record in caplog.get_records("call") if record.name == "vispy"] == []
