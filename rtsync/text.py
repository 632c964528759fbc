"""Keeps other people's text harmless."""

from rtsync.limits import MAX_LABEL_LENGTH


def printable(text: str) -> str:
    """Make someone else's text one short line that cannot steer a terminal."""
    return "".join(c if c.isprintable() else " " for c in text[:MAX_LABEL_LENGTH]).strip()
