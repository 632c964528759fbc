import subprocess
import sys
import tracemalloc

import numpy as np

from rtsync.display.board import Board
from rtsync.display.overview import Overview
from rtsync.display.state import Episode
from rtsync.display.story import tell_story
from tests.display.support import SteppedRun, episode, event, status, subject, update


def board_with(*events, until=100):
    board = Board()
    board.begin(subject())
    board.send(update(until, events))
    return board


def test_the_board_holds_every_beat_and_sample_of_a_real_run():
    run = SteppedRun({"bed": "sim:locked"}).run_to(120, step=0.37)
    history = run.history
    assert len(history.traces["ecg"].between(0, 120)[0]) == 120 * 250
    beats = history.beats.between(0, 120)[0]
    times, ecg = history.traces["ecg"].between(0, 120)
    assert 110 < len(beats) < 160
    assert np.median(np.interp(beats, times, ecg)) > np.percentile(ecg, 98)
    assert [each.ratio for each in history.episodes("synchrogram", 0, 120)] == ["4:1"]


def test_a_board_without_traces_tells_the_same_story():
    full, bare = SteppedRun({"bed": "sim:lead-off"}), SteppedRun({"bed": "sim:lead-off"})
    bare.board = Board(traces=False)
    bare.board.begin(full.history.subject)
    for t in (60, 110, 300):
        assert tell_story(bare.run_to(t).history) == tell_story(full.run_to(t).history)
    assert (bare.history.traces, bare.history.points.count) == ({}, 0)


def test_starting_over_forgets_the_past_and_keeps_the_order_of_subjects():
    board = board_with(episode("ended", 10, 50))
    board.begin(subject("other"))
    board.begin(subject("bed"))
    assert list(board.subjects) == ["bed", "other"]
    assert board.subjects["bed"].time == 0
    assert board.subjects["bed"].episodes("synchrogram", 0, 100) == []


def test_a_dismissed_candidate_leaves_no_trace():
    history = board_with(episode("candidate", 10), episode("dismissed", 10, 20)).subjects["bed"]
    assert history.episodes("synchrogram", 0, 100) == []
    assert history.alerts == 0


def test_faults_run_from_one_change_of_quality_to_the_next():
    changes = [(0, "good"), (10, "flat"), (20, "noisy"), (30, "good"), (90, "missing")]
    events = [event("quality", t, signal="ecg", state=state) for t, state in changes]
    history = board_with(*events).subjects["bed"]
    assert history.faults("ecg", 15, 200) == [
        (15, 20, "flat"),
        (20, 30, "noisy"),
        (90, 100, "missing"),
    ]
    assert history.faults("ecg", 40, 80) == history.faults("resp", 0, 100) == []


def test_the_overview_keeps_the_first_minute_after_days():
    overview = Overview()
    overview.add_bad_second(30)
    overview.add_episode(Episode(1, "synchrogram", "ended", 4, 1, 1000, 1040))
    overview.add_index(300_000, 0.7)
    width, rows = overview.read()
    assert np.flatnonzero(rows["bad"]).tolist() == [0]
    assert np.flatnonzero(rows["synchrogram"]).tolist() == [1000 // width, 1040 // width]
    assert rows["index_sum"][int(300_000 / width)] == 0.7


def test_memory_after_80_hours_is_within_2_mb_of_that_after_8():
    board, ecg = Board(), np.zeros(60 * 250)
    board.begin(subject())

    def minutes(first, last):
        for t in range(60 * first, 60 * last, 60):
            events = [
                event("point", t, resp_phase=t / 4, first=False),
                event("marker", t, label=f"marker {t}"),
                event("quality", t, signal="ecg", state="noisy" if t % 120 else "good"),
                episode("confirmed", t, id=t),
                episode("ended", t, t + 40, id=t),
                status(t),
            ]
            board.send(update(t + 60, events, ecg=ecg))
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = minutes(0, 8 * 60), minutes(8 * 60, 80 * 60)
    finally:
        tracemalloc.stop()
    assert late - early < 2e6


def test_the_board_and_the_terminal_load_no_qt():
    code = (
        "import sys, rtsync.display.board, rtsync.display.terminal.screen, rtsync.display.ward.run;"
        "sys.exit(any(name.startswith(('PySide6', 'vispy')) for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
