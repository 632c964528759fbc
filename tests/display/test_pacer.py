from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.display.history import History
from rtsync.display.marking import Marking
from rtsync.display.pacer import Guide, Pacer, parse_pacer
from rtsync.errors import InputError
from tests.display.support import SteppedRun, event, labels, subject, update


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("6", "paced 6/min"),
        ("5,5/min", "paced 5.5/min"),
        (" 9 : 2 ", "paced 9:2"),
        ("8:2", "paced 4:1"),
    ],
)
def test_paces_are_read(text, name):
    assert parse_pacer(text).name == name


@pytest.mark.parametrize("text", ["", "fast", "0", "600", "nan", "-6", "4:0", "1:4", "4:1:2"])
def test_a_bad_pace_is_refused_with_the_choices(text):
    with pytest.raises(InputError, match=r"such as 6.*such as 4:1"):
        parse_pacer(text)


@given(st.text(max_size=12))
def test_any_text_is_a_pace_or_is_refused(text):
    try:
        assert parse_pacer(text).name.startswith("paced ")
    except InputError as error:
        assert "Give" in str(error)  # noqa: PT017


def follow(pace, beats, seconds):
    """The guide's phase every 20 ms, with each beat known a quarter of a second late."""
    history, guide = History(subject()), Guide(parse_pacer(pace))
    times, phases, pending = np.arange(0, seconds, 0.02), [], list(beats)
    for t in times:
        known = [pending.pop(0)] if pending and pending[0] + 0.25 <= t else []
        history.add(update(t, [event("beat", beat, ectopic=False) for beat in known]))
        guide.advance(history)
        phases.append(guide.phase)
    return guide, times, np.array(phases)


def test_a_fixed_rate_gives_that_many_breaths():
    assert follow("6", [], 60)[2][-1] == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(("n", "m"), [(4, 1), (9, 2)])
def test_the_guide_follows_a_wandering_heart_smoothly(n, m):
    count = np.arange(200)
    beats = np.cumsum(0.85 + 0.15 * np.sin(count / 15) + 0.04 * np.sin(count * np.pi / 2))
    _, times, phases = follow(f"{n}:{m}", beats, 150)
    at_beats = np.interp(beats[10:160], times, phases) - count[10:160] * m / n
    assert at_beats.std() < m / n / 10
    assert 0 <= np.diff(phases).min() <= np.diff(phases).max() < 0.02


def test_the_guide_lets_go_when_the_beats_stop():
    guide, _, _ = follow("4:1", np.arange(1, 10), 20)
    assert guide.instruction == "Breathe freely"


@pytest.mark.parametrize(("live", "starts"), [(False, 1), (True, 2)])
def test_a_paced_span_is_marked_again_after_a_restart_but_not_after_a_seek(live, starts):
    run = SteppedRun({"bed": "sim:locked"}, live=live)
    pacer = Pacer(run.board, Marking(run.board, run))
    pacer.start("4:1", ())
    pacer.advance()
    pacer.advance()
    run.board.begin(replace(run.history.subject, run="another"))
    pacer.advance()
    pacer.stop()
    assert labels(run) == ["paced 4:1 start"] * starts + ["paced 4:1 end"]
