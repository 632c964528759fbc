"""Okabe and Ito's colours on a dark ground. No colour carries a meaning without words or shape."""

from rtsync.methods import METHODS

GROUND = "#0c1016"
PANEL = "#161c25"
RAISED = "#232c39"
RULE = "#36424f"
TEXT = "#edf1f5"
DIM = "#a3afbd"
FAINT = "#778493"
LOCKED = METHODS[0].colour
FAULT = "#e69f00"
SIGNALS = {"ecg": "#d5dde6", "resp": "#2ec4a0", "pulse": "#c9c27a"}
HEART_RATE = "#ff9f8a"
