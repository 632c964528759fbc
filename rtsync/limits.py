"""Bounds on input, above real use. Past them comes a quick refusal."""

MAX_RATE = 100_000.0
MIN_RATES = {"ecg": 80.0, "resp": 2.0, "pulse": 2.0}
MIN_PULSE_BEAT_RATE = 20.0  # of a pulse signal that has to give the beats
MAX_CHANNELS = 1024
MAX_STREAMS = 256
MAX_LINE_LENGTH = 100_000
MAX_LABEL_LENGTH = 1000
