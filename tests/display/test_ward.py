import json
import signal
import subprocess
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt import publish
from paho.mqtt.client import topic_matches_sub

from rtsync.display import palette, story
from rtsync.display.qt.application import dispose, present
from rtsync.display.terminal import views
from rtsync.display.terminal.lines import status_line
from rtsync.display.ward.listener import listening
from rtsync.display.ward.payloads import MODELS
from rtsync.display.ward.roster import TOPICS, Roster
from rtsync.display.ward.window import WardWindow
from rtsync.outputs.mqtt.address import parse_address
from tests.display.screens import pixels, share, soon
from tests.display.support import coupling, episode, old_status, significance, status, verdict
from tests.support import ROOT, RTSYNC, run_rtsync, wait_until
from tests.xvfb import environment

LOCKED = status(100, 0.9, [episode("confirmed", 20, verdict="beyond_chance")])


class Clocked(Roster):
    def __init__(self):
        self.now = 0.0
        super().__init__(lambda: self.now)
        self.connected = True

    def hear(self, name, event, retained=False):
        self.receive(f"rtsync/{name}/{event['type']}", json.dumps(event).encode(), retained)


def titles(roster):
    return {state.name: story.headline(state).title for state in roster.states()}


def test_a_silent_subject_goes_stale_and_comes_back():
    roster = Clocked()
    roster.hear("a", LOCKED)
    assert titles(roster) == {"a": "Locked 5:1"}
    roster.now = 6
    assert titles(roster) == {"a": "Stale"}
    roster.hear("a", status(106))
    roster.hear("a", coupling())
    assert titles(roster) == {"a": "Heart follows breath"}


def test_a_tile_turns_locked_on_the_alert_alone():
    roster = Clocked()
    roster.hear("a", status(100, 0.9, [episode("confirmed", 20, verdict="could_be_chance")]))
    assert titles(roster) == {"a": "5:1, could be chance"}
    topic = "rtsync/a/alert/synchrogram"
    assert any(topic_matches_sub(each, topic) for each in TOPICS)
    roster.receive(topic, json.dumps(verdict("beyond_chance")).encode(), False)
    assert titles(roster) == {"a": "Locked 5:1"}


def test_a_heart_that_awaits_its_breathing_is_no_fault_on_the_ward():
    roster = Clocked()
    roster.hear("a", status(100, None, resp="missing") | {"awaited": ["resp"]})
    assert titles(roster) == {"a": "Heart alone"}


def test_a_monitor_of_the_first_release_is_shown_with_what_it_has():
    roster, seen = Clocked(), set()
    log = next((ROOT / "tests" / "stored" / "v1").rglob("events.jsonl"))
    for event in map(json.loads, log.read_text().splitlines()):
        if event["type"] in MODELS:
            roster.hear("a", event)
            seen |= {story.headline(state).tone for state in roster.states()}
    assert (roster.ignored, "episode" in seen, "locked" in seen) == (0, True, False)
    roster.hear("b", old_status(100))
    roster.hear("c", old_status(100, 0.9, [episode("confirmed", 20)]))
    roster.hear("c", {**significance(99, 60, 2, 0.025), "run": "run"})
    lines = [status_line(state) for state in roster.states()[1:]]
    assert "Not locked" in lines[0]
    assert "5:1, not tested (in step for 1:20) | More than chance: 60 % of time vs 2 %" in lines[1]
    assert "RMSSD" not in lines[1]


def test_a_retained_status_is_not_taken_for_the_present():
    roster = Clocked()
    roster.hear("a", LOCKED, retained=True)
    assert titles(roster) == {"a": "Stale"}
    roster.receive("rtsync/a/online", b"false", True)
    assert titles(roster) == {"a": "Offline"}
    roster.receive("rtsync/a/online", b"", False)
    assert titles(roster) == {}


def test_a_new_run_does_not_inherit_the_old_ones_verdict_on_chance():
    roster = Clocked()
    roster.hear("a", {**significance(600, 60, 2, 0.025), "run": "run"})
    roster.hear("a", status(1, run="next"))
    assert roster.states()[0].chance == {}


def test_two_monitors_with_one_name_are_not_mixed_up():
    roster = Clocked()
    for run in "xyx":
        roster.hear("a", status(50, run=run))
    assert titles(roster) == {"a": "Name clash"}


def test_beds_are_in_natural_order():
    roster = Clocked()
    for name in ("bed10", "Bed2", "bed1"):
        roster.hear(name, LOCKED)
    assert list(titles(roster)) == ["bed1", "Bed2", "bed10"]


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["ecg", "x", "synchrogram", "n", "index"]), inner)
    ),
    max_leaves=5,
)


@given(st.data(), st.binary(min_size=1, max_size=20))
def test_no_payload_breaks_the_ward(data, junk):
    roster = Clocked()
    for event in (
        significance(99, 5, 1, 0.1),
        episode("ended", 1, 40),
        coupling(),
        verdict("cannot_tell"),
        LOCKED,
    ):
        roster.receive(f"rtsync/a/{event['type']}", junk, False)
        roster.hear("a", {**event, "run": "run"})
        field = data.draw(st.sampled_from(sorted(event.keys() - {"type"})))
        roster.hear("a", {**event, "run": "run", field: data.draw(JSON)})
    (state,) = roster.states()
    assert status_line(state).isprintable()
    assert views.subject_table([state], 10).row_count == 1
    assert roster.ignored >= 3


def test_sixteen_tiles_fit_a_small_screen_and_many_more_scroll(qt):
    roster = Clocked()
    window = WardWindow(roster, "mqtt://broker:1883")
    present(window)
    for count, scrolls in ((16, False), (100, True)):
        for bed in range(count):
            roster.hear(f"<i>bed {bed}", LOCKED if bed == 3 else status(100))
        soon(lambda count=count: len(window.tiles.tiles) == count)
        assert (window.tiles.verticalScrollBar().maximum() > 0) == scrolls
    assert share(pixels(window.tiles.tiles["<i>bed 3"]), palette.LOCKED) > 0.3
    assert share(pixels(window.tiles.tiles["<i>bed 4"]), palette.LOCKED) == 0
    dispose(window)


def test_the_ward_outlives_junk_and_a_restart_of_the_broker(mosquitto):
    def say(name, payload):
        publish.single(
            f"rtsync/{name}/status", payload, 1, hostname="127.0.0.1", port=mosquitto.port
        )

    with listening(parse_address(mosquitto.url)) as roster:
        wait_until(lambda: roster.connected)
        say("junk", b"\xff{")
        say("a", json.dumps(LOCKED))
        wait_until(lambda: titles(roster) == {"a": "Locked 5:1"})
        mosquitto.kill()
        wait_until(lambda: roster.trouble)
        assert titles(roster) == {"a": "Stale"}
        mosquitto.start()
        wait_until(lambda: roster.connected)
        say("b", json.dumps(old_status(5)))
        wait_until(lambda: titles(roster).get("b") == "Not locked")
        assert (roster.trouble, roster.ignored) == (None, 1)


@contextmanager
def running(*arguments, **options):
    with subprocess.Popen([*RTSYNC, *arguments], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_command_follows_two_monitors_in_plain_lines_where_no_window_opens(mosquitto):
    broker, quiet = ("--mqtt", mosquitto.url), {"stdout": subprocess.DEVNULL}
    monitor = ("monitor", "sim:locked,duration=9000", "--speed", "20", "--no-window", *broker)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        running("ward", *broker, env=environment(None), **pipes) as ward,
        running(*monitor, "--subject", "left", **quiet) as left,
        running(*monitor, "--subject", "right", **quiet),
    ):
        for expected in ("left  Locked 4:1", "right  Locked 4:1"):
            assert any(expected in line for line in ward.stdout)
        left.kill()
        assert any("left  Offline" in line for line in ward.stdout)
        ward.send_signal(signal.SIGTERM)
        _, errors = ward.communicate()
    assert ward.returncode == 0
    assert errors.startswith("No window: ")
    assert errors.count("\n") == 1


def test_the_command_saves_its_window_with_an_alarm_for_an_absent_broker(
    mosquitto, display, tmp_path
):
    mosquitto.kill()
    options = ("--mqtt", mosquitto.url, "--duration", 2, "--screenshot", tmp_path / "ward.png")
    assert run_rtsync("ward", *options, env=environment(display)).returncode == 0
    assert share(pixels(tmp_path / "ward.png"), palette.FAULT) > 0.02


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--mqtt", "off"], "needs a broker"),
        (["--mqtt", "http://host"], "mqtt://HOST:PORT"),
        (["--duration", "0"], "above 0"),
        (["--screenshot", "ward.png", "--no-window"], "cannot go with"),
        (["--screenshot", "ward.png"], "needs a window"),
        (["--screenshot", "no/such/ward.png"], "no folder"),
    ],
)
def test_bad_options_are_refused(options, cause):
    result = run_rtsync("ward", *options, env=environment(None))
    assert result.returncode == 2
    assert cause in result.stderr


@pytest.mark.parametrize(("run", "shown"), [("run", True), ("long past", False)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_retained_test_is_shown_if_it_is_of_the_present_run(run, shown, order):
    roster = Clocked()
    for event in [LOCKED, {**significance(90, 60, 2, 0.025), "run": run}][::order]:
        roster.hear("a", event, retained=True)
    roster.hear("a", LOCKED)
    assert titles(roster) == {"a": "Locked 5:1"}
    assert bool(roster.states()[0].chance) == shown


def test_a_retained_test_alone_makes_no_tile():
    roster = Clocked()
    roster.hear("a", {**significance(90, 60, 2, 0.025), "run": "run"}, retained=True)
    assert titles(roster) == {}
