"""The papers' methods, a folder each. Everything else loops over `METHODS`.

A folder holds the method's description and settings (`__init__`, which loads no numba), its
`kernel`, that kernel over whole `arrays`, and the `trial` that runs it on surrogates.
"""

from typing import Any

from rtsync.methods.contract import Method
from rtsync.methods.lambda_index import LAMBDA
from rtsync.methods.slow_wave import SLOW_WAVE
from rtsync.methods.synchrogram import SYNCHROGRAM

# The first that a subject's signals allow leads its screen and report. Episodes' ids, the seeds of
# surrogates and the order of columns follow these places, so a new method goes last.
METHODS: tuple[Method[Any], ...] = (SYNCHROGRAM, LAMBDA, SLOW_WAVE)
BY_NAME = {method.name: method for method in METHODS}
