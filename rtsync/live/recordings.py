"""Which folder each subject is recorded in."""

from datetime import datetime
from pathlib import Path
from typing import Literal

from rtsync.errors import InputError
from rtsync.folders import check_writable, folder_name
from rtsync.outputs.recording.recorder import claim_folder

DEFAULT_PARENT = Path("recordings")


class Recordings:
    """`record` is a folder, False for nothing, or None for live subjects only."""

    def __init__(
        self, record: Path | Literal[False] | None, *, many: bool, parent: Path | None = None
    ) -> None:
        self._parent = parent or DEFAULT_PARENT
        self.reports = (parent or Path()) / "results"  # of replays that are not recorded
        self._record, self._many = record, many
        self._date = f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
        self._owners: dict[str, str] = {}
        self.folders: list[Path] = []

    def check(self, *, live: bool) -> None:
        """Refuse at the start, while the user can still choose another place."""
        if not self._wanted(live):
            return
        folder = (self._record or self._parent).absolute()
        try:
            nearest = next(path for path in (folder, *folder.parents) if path.exists())
            check_writable(nearest)
        except (OSError, StopIteration) as error:
            raise InputError(
                f"Cannot record in {folder}: {getattr(error, 'strerror', 'no such drive')}. "
                "Choose another folder with --record, or use --no-record."
            ) from None

    def claim(self, subject: str, *, live: bool) -> Path | None:
        if not self._wanted(live):
            return None
        if self._many:
            wanted = (self._record or self._parent / self._date) / folder_name(subject)
        else:
            wanted = self._record or self._parent / f"{self._date}_{folder_name(subject)}"
        # Two names can give one folder, before either has a file in it.
        if self._owners.setdefault(str(wanted).casefold(), subject) != subject:
            wanted = wanted.with_name(f"{wanted.name}-{len(self.folders) + 1}")
        self.folders.append(claim_folder(wanted))
        return self.folders[-1]

    def _wanted(self, live: bool) -> bool:
        return live if self._record is None else self._record is not False
