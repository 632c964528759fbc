"""Vectors against numpy."""

import numba
import numpy as np
import pytest

from rtsync.kernels import vectors as v


@numba.njit
def each_operation(a, b, count, out):
    x, y = v.load(a, 1), v.load(b, 3)
    v.store(out, 0, v.add_product(abs(x) - y, x * y, 0.5) + 2)
    v.store(out, 16, v.where((x > y) & v.leading(count) | (x <= -1), x, 7))
    v.store(out, 32, v.shifted(x, y))
    v.store(out, 48, v.load_every(a, 2, 3))
    v.prefetch(a, 1 << 40)
    above = x >= 0
    sums = v.sum_of(x), v.highest_of(x), v.lane(x, 5)
    return sums, (v.count_of(above), v.bits(above), v.lowest_bit(v.bits(above)))


@pytest.mark.parametrize("precision", ["f4", "f8"])
@pytest.mark.parametrize("count", [-3, 0, 5, 16, 40])
def test_each_operation_gives_what_numpy_gives(precision, count):
    a, b = np.random.default_rng(count + 3).standard_normal((2, 64)).astype(precision)
    out = np.zeros((4, 16), "f4")
    sums, masks = each_operation(a, b, count, out)
    x, y = a[1:17], b[3:19]
    chosen = (x > y) & (np.arange(16) < count) | (x <= -1)
    rows = [abs(x) - y + x * y / 2 + 2, np.where(chosen, x, 7), np.r_[x[-1], y[:-1]], a[2:50:3]]
    np.testing.assert_allclose(out, rows, atol=1e-5)
    assert sums == pytest.approx((x.sum(), x.max(), x[5]), abs=1e-5)
    above = np.flatnonzero(x >= 0)
    assert masks == (len(above), (1 << above).sum(), above[0])
