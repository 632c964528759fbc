"""Folders that work on every system."""

import re
import uuid
from pathlib import Path

_DEVICES_ON_WINDOWS = r"(?i)^(con|conin\$|conout\$|prn|aux|nul|(?:com|lpt)[0-9¹²³])(?= *(\.|$))"


def folder_name(name: str) -> str:
    """One ordinary folder on any system, whatever the name holds."""
    name = name.encode(errors="replace")[:200].decode(errors="ignore")
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$', "_", name)
    return re.sub(_DEVICES_ON_WINDOWS, r"\1_", name)


def check_writable(folder: Path) -> None:
    """Raise `OSError` unless a file can be made there.

    On Windows `os.access` calls every folder writable, and `tempfile` believes it: it takes a
    refusal for a name that is in use, and tries two billion others.
    """
    probe = folder / f".rtsync-{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    probe.unlink()
