"""Small tools for Fourier transforms."""

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]


def fft_size(count: int) -> int:
    """The power of two that holds `count` samples; other sizes can be ten times as slow."""
    return 1 << (count - 1).bit_length()


def with_random_phases(spectrum: Complex, rng: np.random.Generator) -> Complex:
    turned: Complex = spectrum * np.exp(2j * np.pi * rng.random(len(spectrum)))
    return turned
