"""A sensor's signals: how each is started and stopped, and how its packets are timed."""
