"""The verdicts on an episode, and the reasons for `cannot_tell`."""

VERDICTS = (None, "beyond_chance", "could_be_chance", "cannot_tell")
UNJUDGED, BEYOND_CHANCE, COULD_BE_CHANCE, CANNOT_TELL = range(len(VERDICTS))

NOTES = (
    None,
    "The episode has too few cycles so far.",
    "The rhythm is too steady to tell a lock from coincidence, as on a ventilator.",
    "The heart is too steady to tell a lock from coincidence, as with a pacemaker.",
    "Breathing is slow enough to drive both 0.1 Hz rhythms by itself.",
)
NO_NOTE, FEW_CYCLES, STEADY_PARTNER, STEADY_HEART, COMMON_DRIVE = range(len(NOTES))
