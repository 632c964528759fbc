import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.series.heart import Heart
from rtsync.series.intervals import contains, merged, overlap, total

pieces = st.lists(st.tuples(st.integers(0, 60), st.integers(1, 12)), max_size=8)


def as_both(drawn):
    seconds = {second for start, length in drawn for second in range(start, start + length)}
    return merged([start for start, _ in drawn], [sum(piece) for piece in drawn]), seconds


@given(pieces, pieces)
def test_interval_arithmetic_agrees_with_sets_of_whole_seconds(first, second):
    (one, one_set), (other, other_set) = as_both(first), as_both(second)
    assert total(one) == len(one_set)
    assert overlap(one, other) == pytest.approx(len(one_set & other_set))
    assert set(np.flatnonzero(contains(one, np.arange(80)))) == one_set


@st.composite
def hearts(draw):
    usable = np.array([True, *draw(st.lists(st.booleans(), max_size=20))]).repeat(5)
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    beats = np.cumsum(rng.uniform(0.5, 1.2, len(usable) + 1))
    return beats, usable, rng


@given(hearts())
def test_the_real_intervals_are_laid_out_as_the_real_beats(drawn):
    beats, usable, _ = drawn
    heart = Heart(beats, usable)
    laid = heart.lay_out(heart.intervals)
    assert laid.times == pytest.approx(beats[np.append(usable, False) | np.append(False, usable)])
    assert laid.times[laid.joined] == pytest.approx(beats[1:][usable])


@given(hearts(), st.sampled_from(["rotation", "shuffle", "fourier"]))
def test_a_surrogate_has_the_same_intervals_and_the_same_gaps(drawn, kind):
    beats, usable, rng = drawn
    heart = Heart(beats, usable)
    if kind == "rotation":
        laid = heart.lay_out(heart.rotated(rng.random(1)))
    else:
        laid = heart.lay_out(heart.intervals[heart.random_order(kind, rng)])
    assert np.sort(np.diff(laid.times)[laid.joined[1:]]) == pytest.approx(np.sort(heart.intervals))
    assert laid.times[~laid.joined] == pytest.approx(heart.stretches[:, 0], abs=0.6)
    assert np.all(np.diff(laid.times) > 0)


def test_fourier_surrogates_keep_the_slow_drift_that_shuffling_destroys():
    rng = np.random.default_rng(0)
    heart = Heart(np.cumsum(0.9 + 0.1 * np.sin(np.arange(600) / 20)), np.ones(599, dtype=bool))

    def smoothness(kind):
        intervals = heart.intervals[heart.random_order(kind, rng)]
        return np.corrcoef(intervals[1:], intervals[:-1])[0, 1]

    assert smoothness("fourier") > 0.9
    assert abs(smoothness("shuffle")) < 0.2


@given(hearts())
def test_copies_laid_out_together_are_those_laid_out_alone(drawn):
    beats, usable, rng = drawn
    heart = Heart(beats, usable)
    rows = heart.rotated(rng.random(3))
    together = heart.lay_out(rows)
    for copy, row in enumerate(rows):
        alone, own = heart.lay_out(row), heart.copy_of(together.times) == copy
        assert together.times[own] - copy * heart.period == pytest.approx(alone.times)
        assert together.joined[own].tolist() == alone.joined.tolist()
