"""What the start screen asks for, and what it needs of whoever starts the run."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from threading import Thread
from typing import Protocol

from rtsync.settings import Settings
from rtsync.sources.contract import Role


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is None or empty is left as the command line has it."""

    sources: Sequence[str] = ()
    demo: bool = False
    labels: Mapping[Role, str] = field(default_factory=dict)
    rate: float | None = None
    subject: str | None = None
    preset: str | None = None
    folder: Path | None = None


class Starter(Protocol):
    """Nothing here waits."""

    @property
    def engine_ready(self) -> bool: ...

    @property
    def compiled(self) -> float | None:
        """The share of the engine that is compiled; None unless it is being compiled."""

    def settings(self, preset: str) -> Settings: ...

    def prepare(self, request: Request, after: Sequence[Thread]) -> Future[str]:
        """Open the sources once those threads have ended, and say what was found."""

    def forget(self) -> None:
        """Close what was opened last."""
