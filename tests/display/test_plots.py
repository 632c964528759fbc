import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtsync.display.history import History
from rtsync.display.plots import index_map
from rtsync.display.plots.axes import Axes, value_ticks
from rtsync.display.plots.drawing import Box, Drawing
from rtsync.display.plots.figure import Figure
from rtsync.display.plots.heart_rate import heart_rates
from rtsync.display.plots.marks import Marks
from rtsync.display.plots.synchrogram import draw_synchrogram
from rtsync.display.plots.traces import phase_curve
from rtsync.display.plots.view import View
from rtsync.methods.synchrogram.arrays import ratios, synchrogram_indices
from rtsync.settings import Settings
from rtsync.sources.contract import Marker
from tests.display.support import SteppedRun, event, subject, update


def test_the_map_built_bit_by_bit_equals_the_index_of_the_whole_record(monkeypatch):
    run, settings, sizes = SteppedRun({"bed": "sim:lead-off"}), Settings(), []

    def counted(beats, *others):
        sizes.append(len(beats))
        return synchrogram_indices(beats, *others)

    monkeypatch.setattr(index_map, "synchrogram_indices", counted)
    shown = index_map.IndexMap(run.history)
    for t in range(0, 301, 3):
        times, indices = shown.indices(run.run_to(t).history.time - 240, t)
    beats, phases, first = run.history.points.between(0, 300)
    whole = synchrogram_indices(beats, phases, first == 0, settings)[beats >= 60]
    rising = np.argsort([n / m for n, m in ratios(settings)])
    assert (times == beats[beats >= 60]).all()
    assert np.isfinite(indices).mean() > 0.3
    np.testing.assert_allclose(indices, whole[:, rising], atol=1e-9)
    assert max(sizes) < 70


def test_the_phase_curve_runs_on_to_the_present():
    history = SteppedRun({"bed": "sim:locked"}).run_to(100, step=0.1).history
    times, phases = phase_curve(history, 70, 100)
    assert times[-1] > 99.7
    assert np.abs(np.diff(phases)).max() < 0.4


def test_in_a_fast_replay_the_phase_curve_stops_sooner_than_go_wrong():
    history = SteppedRun({"bed": "sim:locked"}).run_to(100, step=5).history
    times, phases = phase_curve(history, 70, 100)
    slopes = np.diff(phases) / np.diff(times)
    assert np.nanmin(slopes) > 0.12


def test_the_heart_rate_breaks_at_a_gap_and_around_an_ectopic_beat():
    history = History(subject())
    beats = [(1, None, 0), (2, 1.0, 0), (2.5, 0.5, 1), (4, 1.5, 0), (4.8, 0.8, 0), (9, None, 0)]
    history.add(update(10, [event("beat", t, rr=rr, ectopic=odd) for t, rr, odd in beats]))
    np.testing.assert_equal(
        heart_rates(history, 0, 10)[1], [np.nan, 60, np.nan, np.nan, 75, np.nan]
    )


def test_a_recordings_own_bad_spans_are_drawn_as_bad_and_a_repeated_marker_once():
    own = [Marker(5, "BAD_move", 2), Marker(20, "bad lead start"), Marker(30, "bad lead end")]
    marks = Marks.of([*own, Marker(9, "cough"), Marker(9.0001, "cough")], [(40, 50)])
    assert sorted(marks.bad) == [(5, 7), (20, 30), (40, 50)]
    assert [each.label for each in marks.markers] == ["cough"]


def test_the_lines_of_an_episode_over_two_breaths_are_joined_and_level():
    history = SteppedRun({"bed": "sim:transitions"}).run_to(310).history
    drawing, frame = Drawing(), Axes(Box(0, 0, 900, 200), 210, 310)
    draw_synchrogram(drawing, frame, history, View(zoom=100))
    x0, y0, x1, y1 = np.concatenate(drawing.strokes)[:, :4].T
    joins = x1 - x0 > 30
    assert joins.sum() > 60
    assert np.abs(y1 - y0)[joins].max() < 175 / 7 / 2  # half the way to the next of seven lines


def test_the_map_grows_lighter_with_the_index_so_that_no_hue_is_needed():
    colours = index_map.colour_of(np.linspace(0, 1, 21), 0.8)[:, :3].astype(int)
    assert (np.diff(colours.sum(axis=1)) > 0).all()


@given(st.lists(st.floats(), max_size=30), st.integers(0, 2000), st.integers(0, 1200))
def test_any_samples_can_be_drawn_at_any_size(samples, width, height):
    history = History(subject(ecg=250.0, resp=25.0, pulse=50.0))
    values = np.array(samples, float)
    history.add(update(len(samples) / 25, ecg=values, resp=values, pulse=values))
    figure = Figure(history, View())
    marks = Marks(bad=((0.1, 0.5),))
    figure.resize(width, height)
    for drawing in (figure.draw_traces(history.time, marks), figure.draw_slow_panels(marks)):
        assert np.isfinite(drawing.fills).all()
        assert len(drawing.labels) < 200


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.floats(0, 20))
def test_ticks_lie_on_the_axis_and_do_not_crowd(low, size, most):
    ticks = np.array(value_ticks(low, low + size, most))
    assert 2 <= len(ticks) <= max(most, 1) + 1
    assert (np.abs(ticks - low - size / 2) <= size * 0.501).all()
