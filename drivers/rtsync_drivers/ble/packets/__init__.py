"""The bytes of each protocol. Nothing here connects, waits or reads a clock."""


class PacketError(ValueError):
    """The bytes are not a packet that we can read. It counts as lost."""
