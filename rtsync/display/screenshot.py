"""Refuses at the start a screenshot that could not be saved at the end."""

from pathlib import Path

from rtsync.errors import InputError


def check_screenshot(path: Path | None, *, window: bool) -> None:
    if path is None:
        return
    if not window:
        raise InputError("--screenshot saves the window, so it cannot go with --no-window.")
    if path.suffix.lower() != ".png":
        raise InputError(f"--screenshot takes a file name that ends in .png, not {path}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot save {path}: there is no folder {path.parent}.")
    if path.is_dir():
        raise InputError(f"Cannot save {path}: it is a folder. Give a file name.")
