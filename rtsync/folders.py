"""Folders that work on every system."""

import uuid
from pathlib import Path


def check_writable(folder: Path) -> None:
    """Raise `OSError` unless a file can be made there.

    On Windows `os.access` calls every folder writable, and `tempfile` believes it: it takes a
    refusal for a name that is in use, and tries two billion others.
    """
    probe = folder / f".rtsync-{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    probe.unlink()
