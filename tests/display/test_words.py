import pytest

from rtsync.chance.significance import NO_COHORT, TOO_FEW
from rtsync.display import words
from rtsync.display.state import State
from rtsync.methods.trial import TOO_STEADY
from tests.display.support import SteppedRun, episode, event, significance, status


def state_after(*events):
    state = State("bed")
    for each in events:
        state.take(each)
    return state


@pytest.mark.parametrize(
    ("events", "tone", "title", "detail"),
    [
        ([], "waiting", "Warming up", ""),
        ([status(5, index=None)], "waiting", "Warming up", ""),
        ([status(60)], "plain", "Not locked", "nearest 5:1, index 0.50"),
        ([status(60, 0.9, [episode("candidate", 35)])], "candidate", "Maybe 5:1", "not confirmed"),
        ([status(160, 0.9, [episode("confirmed", 35)])], "locked", "Locked 5:1", "for 2:05"),
        ([status(60, None, ecg="flat")], "fault", "ECG flat", "electrodes"),
        ([status(60, None, resp="no_breaths")], "fault", "No breaths", "held"),
        ([status(60, pulse="noisy")], "plain", "Not locked", ""),
        ([status(90, 0.5, [episode("confirmed", 35, method="lambda")])], "plain", "Not locked", ""),
    ],
)
def test_the_headline(events, tone, title, detail):
    verdict = story.headline(state_after(*events))
    assert (verdict.tone, verdict.title) == (tone, title)
    assert detail in verdict.detail


def test_without_an_episode_the_last_one_is_named():
    state = state_after(episode("ended", 10, 70), status(200))
    assert story.headline(state).note == "Last episode: 5:1 for 1:00, 2:10 ago"


def test_a_finished_run_tells_of_its_longest_episode():
    state = state_after(episode("ended", 10, 170), episode("ended", 200, 240, id=2), status(300))
    state.finished = True
    verdict = story.headline(state)
    assert (verdict.title, verdict.detail) == ("Was locked 5:1", "for 2:40")
    assert "longest of 2" in verdict.note


@pytest.mark.parametrize(
    ("figures", "title", "detail"),
    [
        ((62, 3, 0.025), "More than chance", "62 % locked, chance 3 %, p = 0.025"),
        ((12, 9, 0.3), "Could be chance", "12 % locked, chance 9 %, p = 0.3"),
        ((0, 1, 1.0), "Nothing to test", "0 % locked, chance 1 %, p = 1"),
        ((94, 90, 0.025, TOO_STEADY), "Cannot tell", "94 % locked, chance 90 %, p = 0.025"),
        ((62, 3, 0.1, TOO_FEW), "Cannot tell", "62 % locked, chance 3 %, p = 0.1"),
        ((12, 9, 0.3, NO_COHORT), "Could be chance", "12 % locked, chance 9 %, p = 0.3"),
        ((40, None, None), "Cannot tell", "40 % locked"),
        ((None, None, None), "Chance not tested", "Too little usable signal"),
    ],
)
def test_chance_in_words(figures, title, detail):
    test = story.chance(state_after(significance(700, *figures), status(701)), "synchrogram")
    assert (test.title, test.detail) == (title, detail)


@pytest.mark.parametrize(("index", "title"), [(None, "No verdict"), (0.5, "No episode")])
def test_a_run_that_was_never_judged_does_not_claim_to_have_had_no_episode(index, title):
    state = state_after(status(20, index))
    state.finished = True
    assert story.headline(state).title == title


def test_an_old_test_is_shown_with_its_time():
    state = state_after(significance(700, 62, 3, 0.025), status(2000))
    assert "up to 11:40" in story.chance(state, "synchrogram").caption


def test_locking_to_a_pacer_that_follows_the_heart_is_not_called_a_finding():
    def title(pace, t):
        ends = [(100, "start"), (400, "end")]
        marks = [
            event("marker", at, label=f"paced {pace} {edge}", duration=None) for at, edge in ends
        ]
        return story.chance(state_after(*marks, significance(t, 62, 3, 0.025)), "synchrogram").title

    assert title("4:1", 700) == "Paced by the heart"
    assert title("4:1", 1100) == title("6/min", 700) == "More than chance"


def test_good_signal_that_never_gives_an_index_is_not_called_warming_up_for_ever():
    state = state_after(*(status(t, index=None) for t in range(200)))
    assert story.headline(state).title == "No verdict"


def test_a_pacemaker_and_a_ventilator_are_locked_but_not_beyond_chance():
    history = SteppedRun({"bed": "sim:steady"}).run_to(300).test_chance().history
    test = story.chance(history, "synchrogram")
    assert story.headline(history).title == "Locked 4:1"
    assert test.title == "Cannot tell"
    assert "too steady" in test.note


def test_without_breathing_the_slow_waves_lead():
    run = SteppedRun({"bed": "sim:slow-wave"}, labels={"resp": "none"}).run_to(150)
    assert story.headline(run.history).title == "Locked slow waves"


def test_a_new_episode_is_not_shown_beside_an_older_test_that_found_none():
    state = state_after(significance(60, 0, None, None), episode("confirmed", 15))
    assert story.chance(state, "synchrogram").title == "Chance not tested"
    assert "0 %" not in words.brief_chance(state)
