"""The kernel over whole arrays."""

from numpy.typing import ArrayLike

from rtsync.kernels.compiling import Array, as_floats, entry, state_layout
from rtsync.kernels.journal import JOURNAL
from rtsync.kernels.rings import TRAIN, append_mark
from rtsync.methods.episodes import close_runs
from rtsync.methods.lambda_index import kernel
from rtsync.methods.whole import (
    Episodes,
    Found,
    aligned,
    as_episodes,
    as_flags,
    collect,
    new_state,
    none_found,
)
from rtsync.sections import CommonSettings

_STATE = state_layout(stage=kernel.STAGE, journal=JOURNAL, beats=TRAIN, breaths=TRAIN)


def lambda_episodes(
    beats: ArrayLike,
    beat_joined: ArrayLike,
    breaths: ArrayLike,
    breath_joined: ArrayLike,
    settings: CommonSettings,
) -> Episodes:
    heart = aligned(as_floats(beats), as_flags(beat_joined))
    breathing = aligned(as_floats(breaths), as_flags(breath_joined))
    return as_episodes(
        _lambda_episodes(new_state(_STATE, kernel.configure, settings), *heart, *breathing)
    )


@entry
def _lambda_episodes(
    state: Array, beats: Array, beat_joined: Array, breaths: Array, breath_joined: Array
) -> Found:
    own, found = state[0], none_found()
    beat = 0
    for breath in range(len(breaths)):
        append_mark(own.breaths, breaths[breath], breath_joined[breath])
        while beat < len(beats) and (beat == 0 or beats[beat - 1] < breaths[breath]):
            append_mark(own.beats, beats[beat], beat_joined[beat])
            beat += 1
        kernel.read_lambda(own.stage, own.beats, own.breaths, own.journal)
        if own.journal.count:
            collect(own.journal, found)
    close_runs(own.stage.tracker, 0.0, own.journal)
    return collect(own.journal, found)


def warm_up(settings: CommonSettings) -> None:
    lambda_episodes([], [], [], [], settings)
