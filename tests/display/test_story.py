import pytest

from rtsync.chance.significance import NO_COHORT, TOO_FEW
from rtsync.coupling.words import STEADY_PACE, TOO_LITTLE
from rtsync.display import story, words
from rtsync.display.history import History
from rtsync.display.state import State
from rtsync.methods.trial import TOO_STEADY
from tests.display.support import (
    SteppedRun,
    coupling,
    episode,
    event,
    one,
    significance,
    status,
    subject,
    update,
    verdict,
)

CONFIRMED = episode("confirmed", 35)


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
        ([status(20, None), coupling(None, TOO_LITTLE)], "waiting", "Measuring coupling", "71 ms"),
        ([status(60), coupling(strength=0.4)], "plain", "The swing has faded", "71 ms"),
        ([status(60), coupling()], "plain", "Heart follows breath", "71 ms"),
        ([status(60), coupling(0.3)], "plain", "No clear coupling", ""),
        ([status(60), coupling(note=STEADY_PACE)], "plain", "Heart swings with breath", "71 ms"),
        ([status(60), coupling(strength=0.001)], "plain", "Heart barely swings", ""),
        ([status(60), coupling(), episode("candidate", 35)], "plain", "Heart follows breath", ""),
        ([status(160), CONFIRMED, verdict("beyond_chance")], "locked", "Locked 5:1", "for 2:05"),
        (
            [status(90), CONFIRMED, verdict("could_be_chance")],
            "episode",
            "5:1, could be chance",
            "",
        ),
        ([status(90), CONFIRMED, verdict("cannot_tell")], "episode", "5:1, cannot tell", "0:55"),
        ([status(60, None, ecg="flat")], "fault", "ECG flat", "electrodes"),
        ([status(60, None, resp="no_breaths")], "fault", "No breaths", "held"),
        ([status(60, None, resp="too_fast")], "fault", "Breathing too fast", "preset"),
        ([status(60, None, resp="too_slow")], "fault", "Breathing too slow", "preset"),
        ([status(60, pulse="noisy"), coupling()], "plain", "Heart follows breath", ""),
        ([status(60, pulse="noisy") | {"beats_from": "pulse"}], "fault", "Pulse noisy", ""),
        (
            [status(90), episode("confirmed", 35, method="lambda")],
            "waiting",
            "Measuring coupling",
            "",
        ),
    ],
)
def test_the_headline(events, tone, title, detail):
    said = story.headline(state_after(*events))
    assert (said.tone, said.title) == (tone, title)
    assert detail in said.detail


def test_locking_and_coupling_change_places_and_both_stay_in_view():
    state = state_after(status(60), coupling(), episode("candidate", 35))
    assert [each.title for each in story.tell_story(state)] == ["Heart follows breath", "Maybe 5:1"]
    state.take(CONFIRMED)
    state.take(verdict("beyond_chance"))
    assert [each.title for each in story.tell_story(state)] == [
        "Locked 5:1",
        "Heart follows breath",
    ]


def test_a_verdict_keeps_its_note_through_a_status_and_loses_it_with_a_change():
    listed = status(90, episodes=[episode("confirmed", 35, verdict="cannot_tell")])
    state = state_after(CONFIRMED, verdict("cannot_tell", note="Too steady."), listed)
    assert story.headline(state).note == "Too steady."
    state.take(status(91, episodes=[episode("confirmed", 35, verdict="beyond_chance")]))
    assert story.headline(state).tone == "locked"
    assert "steady" not in story.headline(state).note


def test_only_an_alert_of_the_leading_method_counts():
    state = state_after(status(60), CONFIRMED, verdict("could_be_chance"))
    state.take(verdict("beyond_chance", method="lambda", id=2))
    assert state.alerts == 0
    state.take(verdict("beyond_chance"))
    assert state.alerts == 1


def test_after_an_episode_its_verdict_is_remembered():
    ended = episode("ended", 35, 95)
    state = state_after(CONFIRMED, verdict("could_be_chance"), ended, status(225), coupling())
    aside = story.tell_story(state)[1]
    assert (aside.detail, aside.note) == (
        "Last episode 2:10 ago",
        "It lasted 1:00: could be chance.",
    )


@pytest.mark.parametrize(
    ("second", "title", "length"),
    [("beyond_chance", "Was locked 5:1", "0:40"), ("cannot_tell", "5:1, could be chance", "2:40")],
)
def test_a_finished_run_tells_of_a_lock_before_a_longer_coincidence(second, title, length):
    state = state_after(
        *(episode("confirmed", 10), verdict("could_be_chance"), episode("ended", 10, 170)),
        *(episode("confirmed", 200, id=2), verdict(second, id=2), episode("ended", 200, 240, id=2)),
        status(300),
    )
    state.finished = True
    assert story.headline(state).title == title
    assert length in story.headline(state).detail


def test_a_run_whose_sensors_came_off_early_ends_on_its_last_tested_coupling():
    state = state_after(coupling(), coupling(None, TOO_LITTLE) | {"t": 400}, status(400))
    state.finished = True
    said = story.headline(state)
    assert said.title == "Heart follows breath"
    assert "62 ms over the 3:00 up to 1:00" in said.note


def test_breathing_that_is_awaited_is_no_fault_and_joins_in():
    history = History(subject(awaited=["resp"]))
    missing = event("quality", 0, signal="resp", state="missing")
    history.add(update(60, [missing, status(60, None, resp="missing")]))
    headline, aside = story.tell_story(history)
    assert (headline.title, history.bad_signals) == ("Heart alone", {})
    assert "40 ms" in headline.detail
    assert "breathing sensor would add" in aside.note
    assert history.faults("resp", 0, 60) == []
    history.add(update(200, [status(200), coupling()]))
    assert story.headline(history).title == "Heart follows breath"
    history.add(update(210, [status(210, None, resp="missing")]))
    assert story.headline(history).title == "Breathing missing"


@pytest.mark.parametrize(("index", "text"), [(-1.91, "low"), (0.0, "0.00"), (None, "–")])
def test_no_index_is_shown_below_its_scale(index, text):
    assert words.index_text(index) == text


@pytest.mark.parametrize(
    ("figures", "title", "detail"),
    [
        ((62, 3, 0.025), "More than chance", "62 % of time vs 3 %, p = 0.025"),
        ((12, 9, 0.3), "Could be chance", "12 % of time vs 9 %, p = 0.3"),
        ((0, 1, 1.0), "No time in episodes", ""),
        ((94, 90, 0.025, TOO_STEADY), "Cannot tell", "94 % of time vs 90 %, p = 0.025"),
        ((62, 3, 0.1, TOO_FEW), "Cannot tell", "62 % of time vs 3 %, p = 0.1"),
        ((12, 9, 0.3, NO_COHORT), "Could be chance", "12 % of time vs 9 %, p = 0.3"),
        ((40, None, None), "Cannot tell", "40 % of time"),
        ((None, None, None), "Chance not tested", "too little signal"),
    ],
)
def test_chance_in_words(figures, title, detail):
    test = story.chance(state_after(significance(700, *figures), status(701)), "synchrogram")
    assert (test.title, test.detail) == (title, detail)


@pytest.mark.parametrize(("index", "title"), [(None, "No verdict"), (0.5, "Never locked")])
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
    assert story.tell_story(state)[1].title == "No verdict"


def test_a_pacemaker_and_a_ventilator_are_never_called_locked():
    said = story.headline(one("steady", 300).history)
    assert (said.tone, said.title) == ("episode", "4:1, cannot tell")
    assert "too steady" in said.note


def test_without_breathing_the_slow_waves_lead():
    run = SteppedRun({"bed": "sim:slow-wave"}, labels={"resp": "none"}).run_to(150)
    headline, aside = story.tell_story(run.history)
    assert "slow waves" in headline.title.lower()
    assert "breathing sensor would add" in aside.note


def test_a_new_episode_is_not_shown_beside_an_older_test_that_found_none():
    state = state_after(significance(60, 0, None, None), episode("confirmed", 15))
    assert story.chance(state, "synchrogram").title == "Chance not tested"
    assert "0 %" not in story.in_brief(story.chance(state, "synchrogram"))
