import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtsync.errors import InputError
from tests.drivers.files.replay import is_read_or_refused, replay, save, table

MS = np.random.default_rng(0).integers(700, 900, 60)
MS[20:23] = 800
BEATS = np.cumsum([0, *MS]) / 1000
TIMES = np.arange(50 * 25) / 25
RESP = np.round(np.sin(TIMES), 3)


@pytest.fixture
def belt(tmp_path):
    return save(tmp_path, table(TIMES, RESP, header="time,resp"), "belt.csv")


LISTS = {
    "intervals in ms": (table(MS, header=None), 0),
    "intervals in seconds": (table(MS / 1000, header="RR"), 0),
    "intervals with decimal commas": (table(MS / 1000, header=None).replace(".", ","), 0),
    "intervals under a heading with a unit": (table(MS, header="R-R interval (ms)"), 0),
    "intervals under a bare unit": (table(MS, header="ms"), 0),
    "milliseconds with decimal commas": (table(MS * 1.0, header=None).replace(".", ","), 0),
    "numbered intervals": (table(range(60), MS, header="beat,ibi"), 0),
    "times in seconds": (table(BEATS + 0.5, header=None), 0.5),
    "times with decimal commas": (
        table(np.round(BEATS + 0.5, 3), header="t").replace(".", ","),
        0.5,
    ),
    "times in ms": (table(BEATS * 1000 + 500, header="beat_time"), 0.5),
    "times under the heading time": (table(BEATS + 0.5, header="time"), 0.5),
    "times beside heights": (table(BEATS + 0.5, BEATS * 0 + 7, header="time,height"), 0.5),
    "times beside intervals": (table(BEATS + 0.5, ["", *MS], header="t,rr"), 0.5),
    "times beside the next intervals": (table(BEATS[:-1] + 0.5, MS, header="t,rr"), 0.5),
    "two bare columns": (table(BEATS + 0.5, [800, *MS], header=None), 0.5),
}


@pytest.mark.parametrize("way", LISTS)
def test_a_list_stands_in_for_an_ecg(tmp_path, belt, way):
    text, first = LISTS[way]
    result = replay(save(tmp_path, text, "heart.txt"), belt)
    assert_allclose(result.beats, BEATS + first, atol=1e-9)
    assert result.rates == {"resp": 25}
    assert "61 beats" in result.notices or way == "two bare columns"


def test_beats_follow_the_time_axis_of_the_breathing(tmp_path):
    late = save(tmp_path, table(TIMES + 100, RESP, header="time,resp"), "belt.csv")
    for first in (100.5, 0.5):
        result = replay(save(tmp_path, table(BEATS + first, header=None)), late)
        assert_allclose(result.beats, BEATS + 0.5)


def test_intervals_reported_late_and_with_a_loss_keep_their_places(tmp_path, belt):
    stamps = np.ceil(BEATS[1:] * 4) / 4
    kept = np.r_[:30, 35:60]
    result = replay(save(tmp_path, table(stamps[kept], MS[kept], header="time,rr")), belt)
    assert_allclose(result.beats[-55:], BEATS[1:][kept], atol=0.1)  # stamps are up to 0.25 s late


@pytest.mark.parametrize("style", ["held", "held with a changing sign", "sparse", "marks"])
def test_beats_may_stand_in_a_column_beside_the_breathing(tmp_path, style):
    count = BEATS.searchsorted(TIMES, "right") - 1
    held = np.append(0, MS)[count]
    is_new = np.diff(count, prepend=0) > 0
    column = {
        "held": held,
        "held with a changing sign": held * (-1) ** count,
        "sparse": np.where(is_new, held.astype(str), ""),
        "marks": is_new.astype(int),
    }[style]
    result = replay(save(tmp_path, table(TIMES, column, RESP, header="time,RtoR,resp")))
    assert_allclose(result.beats[-60:], BEATS[1:], atol=0.041)


def test_a_list_that_ends_early_is_pointed_out(tmp_path, belt):
    assert (
        "The beats end at 16 s" in replay(save(tmp_path, table(MS[:20], header="rr")), belt).notices
    )


def test_raw_counts_with_a_rate_are_not_taken_for_intervals(tmp_path):
    counts = save(tmp_path, table(np.rint(600 + 99 * RESP), header=None), "a.txt")
    intervals = save(tmp_path, table(MS, header=None), "rr.txt")
    result = replay(intervals, counts, resp="a.txt", rate=25)
    assert_allclose(result.beats, BEATS)
    assert len(result.resp) == len(RESP)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(np.rint(BEATS * 125), header="r_peaks"), "sample numbers"),
        (table([*MS[:9], "NA", *MS], header="rr"), "Interval 10 .* is missing"),
        (table(np.rint(BEATS * 500), header="r_peak_sample"), "are sample numbers"),
        (table(60_000 // MS, header="rr"), "heart rates"),
        (table(TIMES, 800 + 50 * np.sin(TIMES), header="time,rr"), "interpolated"),
    ],
    ids=["sample numbers", "a missing interval", "named samples", "heart rates", "tachogram"],
)
def test_other_numbers_are_refused(tmp_path, belt, text, message):
    with pytest.raises(InputError, match=message):
        replay(save(tmp_path, text), belt)


@given(st.lists(st.integers(300, 1500), min_size=3, max_size=30, unique=True), st.booleans())
def test_any_intervals_come_back_as_beats(tmp_path, belt, intervals, in_seconds):
    values = np.array(intervals) / (1000 if in_seconds else 1)
    result = replay(save(tmp_path, table(values, header="rr")), belt)
    assert_allclose(np.diff(result.beats) * 1000, intervals)


@given(st.lists(st.tuples(st.floats(0, 60), st.floats() | st.floats(0.3, 2)), min_size=2))
def test_any_stamped_list_is_read_or_refused(tmp_path, belt, rows):
    text = table(*zip(*sorted(rows), strict=True), header="time,rr")
    assert is_read_or_refused(save(tmp_path, text), belt)
