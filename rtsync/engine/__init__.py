"""The compiled engine: samples in, events out. It does no I/O and reads no clock."""
