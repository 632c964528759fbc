"""The beat detector without the rest of the engine."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.engine.heart.detector import DETECTOR, configure_detector, finish_ecg, push_ecg
from rtsync.engine.heart.rhythm import RHYTHM, configure_rhythm
from rtsync.kernels.compiling import Array, entry, state_layout
from rtsync.kernels.journal import BEAT, JOURNAL
from rtsync.settings import Settings

_LAYOUT = state_layout(detector=DETECTOR, rhythm=RHYTHM, journal=JOURNAL)
_STEP = 30  # seconds whose rows surely fit the journal


def new_detector(rate: float, settings: Settings) -> Array:
    state = np.zeros(1, _LAYOUT)
    configure_detector(state[0]["detector"], rate)
    configure_rhythm(state[0]["rhythm"], settings)
    return state


def find_beats(ecg: Floats, rate: float, settings: Settings) -> Floats:
    times = np.empty(int(len(ecg) / rate / settings.beats.refractory) + 2)
    return times[: detect(new_detector(rate, settings), ecg, times, True)].copy()


@entry
def detect(state: Array, ecg: Array, times: Array, finish: bool) -> int:
    """Write the beats' times, and return how many."""
    own = state[0]
    step, count = int(_STEP * own.detector.screen.input_rate), 0
    for first in range(0, len(ecg), step):
        own.journal.count = 0
        push_ecg(own.detector, own.rhythm, ecg[first : first + step], own.journal)
        if finish and first + step >= len(ecg):
            finish_ecg(own.detector, own.rhythm, own.journal)
        for place in range(own.journal.count):
            if own.journal.rows[place].type == BEAT and count < len(times):
                times[count] = own.journal.rows[place].t
                count += 1
    return count
