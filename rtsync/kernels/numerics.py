"""Small numerical kernels, written so that the compiler can vectorize them."""

import math

import numpy as np

from rtsync.kernels.compiling import Array, kernel, reduction

_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(9))[::-1]
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8))[
    ::-1
]
_NODES = np.cos(np.linspace(0, 1.57, 100))
_ARCTANGENT = tuple(np.polyfit(_NODES**2, np.arctan(_NODES) / _NODES / math.tau, 7).tolist())


@reduction
def dot(a: Array, b: Array) -> float:
    """Sum the products over the length of `a`, in the arrays' own precision."""
    total = a.dtype.type(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return np.float64(total)


@reduction
def total(values: Array) -> float:
    result = values.dtype.type(0)
    for i in range(len(values)):
        result += values[i]
    return np.float64(result)


@kernel
def copy(source: Array, target: Array) -> None:
    """Copy forwards. Slice assignment would allocate, and takes seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def clear(values: Array) -> None:
    for i in range(len(values)):
        values[i] = 0


@kernel
def median(values: Array) -> float:
    """The upper median of a handful of values, which stay in place."""
    for value in values:
        below = 0
        equal = 0
        for other in values:
            below += other < value
            equal += other == value
        if below <= len(values) // 2 < below + equal:
            return float(value)
    return math.nan


@reduction
def unit_vector(phase: float) -> tuple[float, float]:
    """Cosine and sine of a phase in cycles, to 1e-11, from the series of the half angle."""
    x = phase - np.rint(phase)
    cosine = 0.0
    for coefficient in _COSINE:
        cosine = cosine * (x * x) + coefficient
    sine = 0.0
    for coefficient in _SINE:
        sine = sine * (x * x) + coefficient
    sine *= x
    return cosine * cosine - sine * sine, 2 * sine * cosine


@kernel
def unwrap(previous: float, real: float, imaginary: float) -> float:
    """The phase of a complex number, in the cycle nearest to the previous phase."""
    across, up = abs(real), abs(imaginary)
    # The angle from the diagonal of its quadrant, by a series that is good to 2e-8 cycles.
    x = (up - across) / (up + across + 1e-300)
    series = 0.0
    for coefficient in _ARCTANGENT:
        series = series * (x * x) + coefficient
    phase = math.copysign(0.25 - math.copysign(0.125 - series * x, real), imaginary)
    return phase + float(np.rint(previous - phase))
