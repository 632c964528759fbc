"""The last set-up and the recent recordings, kept between sittings."""

import json
from contextlib import suppress
from pathlib import Path

import platformdirs
from pydantic import BaseModel

from rtsync.sources.contract import Role

FORMAT_VERSION = 1
MOST_RECENT = 12


class Pick(BaseModel, frozen=True):
    """A channel of a stream or sensor."""

    source: str
    origin: str
    number: int


class Memory(BaseModel):
    v: int = FORMAT_VERSION
    subject: str = ""
    preset: str = "adult"
    folder: str = ""
    channels: dict[Role, Pick] = {}
    recent: list[str] = []  # newest first

    @classmethod
    def load(cls) -> "Memory":
        """A missing or damaged file only means a fresh start."""
        try:
            stored = json.loads(memory_file().read_bytes())
            return cls.model_validate(
                stored if stored["v"] == FORMAT_VERSION else {"v": stored["v"]}
            )
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return cls()

    def note_recent(self, path: Path) -> None:
        name = str(path.absolute())
        self.recent = [name, *(other for other in self.recent if other != name)][:MOST_RECENT]

    def save(self) -> None:
        """Never at the cost of a run, and never over what a newer rtsync wrote."""
        path = memory_file()
        if self.v <= FORMAT_VERSION:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                partial = path.with_suffix(".partial")
                # Not pydantic's encoder, which refuses a path that is not valid Unicode.
                partial.write_text(json.dumps(self.model_dump(), indent=2) + "\n")
                partial.replace(path)


def memory_file() -> Path:
    return platformdirs.user_config_path("rtsync", appauthor=False) / "start.json"
