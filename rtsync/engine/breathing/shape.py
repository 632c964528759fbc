"""The shape of one breath in the unfiltered signal."""

from rtsync.kernels.compiling import Array, Record, kernel, record

_EDGE_LEVEL = 0.3
_ABRUPT = 0.16  # of the height, in one sample; a thermistor is slower
_SMOOTH = 0.036  # the mean third difference; impedance is rougher
_LONG_TOP = 30
_LONG_PLATEAU = 22  # samples; so long a top needs an edge, whatever made it flat

# In samples, and counted from the trough.
SHAPE = record(
    width="f8",  # above a quarter of the height
    centre="f8",  # of what lies above three quarters
    edge="f8",  # the last fall to the floor: until then, each heartbeat may bring back some CO2
    has_level_top=bool,  # as in a hold, where the highest point is a matter of chance
    squareness="f8",  # the evidence that the signal is one of plateaus: −1 to 2
)


@kernel
def describe(shape: Record, samples: Array, top: int, fallen: int, period: float) -> None:
    """`samples` start at the trough, and go on past the place where the signal has `fallen`."""
    low, scale = samples[0], 1 / (samples[top] - samples[0])
    count = width = half_width = top_width = top_places = resting = 0
    mass = moment = steepest = roughness = before = step = bend = 0.0
    shape.edge, is_down, has_ended = fallen, False, False
    for i in range(len(samples)):
        level = (samples[i] - low) * scale
        if i > top and level < _EDGE_LEVEL <= before:
            shape.edge = i - (_EDGE_LEVEL - level) / (before - level)
        if is_down and level > 0.7:
            break
        is_down = is_down or (i >= fallen and level < 0.6)
        has_ended = has_ended or (is_down and (level < 0.1 or level > before))
        if not has_ended:
            roughness += abs(level - before - step - bend)
            step, bend = level - before, level - before - step
            steepest = -step if -step > steepest else steepest
            count += 1
            width += level > 0.25
            half_width += level > 0.5
            if level > 0.75:
                top_width += 1
                top_places += i
                resting += step == 0
                mass += level - 0.75
                moment += (level - 0.75) * i
        before = level
    shape.width, shape.centre = width, moment / mass
    # A capnogram is up for over half of the breath, keeps creeping higher, and drops at once.
    # A chest's top sags instead, or rests on the amplifier's rail.
    flatness, duty = top_width / width, half_width / period  # both 0.5 for a sine
    tilt = (shape.centre - top_places / top_width) / top_width
    shape.has_level_top = top_width > _LONG_TOP and -0.04 < tilt < 0.015
    plain = flatness > 0.84 and duty > 0.4 and steepest > 0.85 * _ABRUPT and tilt > -0.02
    rounded = flatness > 0.68 and duty > 0.53 and steepest > _ABRUPT and tilt > 0
    if plain and top_width > _LONG_PLATEAU:
        shape.squareness = 2.0
    elif resting > 2 or not flatness > 0.45 or scale < 0:
        shape.squareness = -1.0
    else:
        clear = roughness < _SMOOTH * count or (duty > 0.58 and tilt > 0.01)
        shape.squareness = 1.0 if plain or (rounded and clear) else 0.0 if rounded else -0.25
