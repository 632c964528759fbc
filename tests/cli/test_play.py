import json
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed
from tests.outlets import Lab
from tests.support import RTSYNC, run_rtsync

QUIET = ["--mqtt", "off", "--no-window", "--jsonl"]


@contextmanager
def playing(*arguments):
    command = [*RTSYNC, "play", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as player:
        try:
            assert any("Sending" in line for line in player.stderr)
            yield player
        finally:
            player.kill()


def beats_and_episodes(lines):
    """Without what depends on the run and on the order of late signals."""
    fields = ("type", "method", "stage", "n", "m", "t", "start", "end")
    events = [json.loads(line) for line in lines.splitlines()]
    kept = [event for event in events if event["type"] in ("beat", "episode")]
    return sorted(([event.get(field) for field in fields] for event in kept), key=str)


def test_a_fast_replay_arrives_sample_for_sample_to_its_end():
    whole = open_feed(["sim:locked"], Choice()).read(80.0)
    with playing("sim:locked", "--speed", 20, "--duration", 80, "--name", "bed 1") as player:
        with Lab() as lab:
            reader = lab.open("lsl:bed 1")
            reader.until(lambda: sum("stopped" in n for n in reader.gathered("notices")) == 3)
        assert player.wait(60) == 0
    assert reader.feed.info.name == "bed 1"
    for role, expected in whole.samples.items():
        blocks = [b.samples for b in reader.gathered("raw") if b.stream.source_id.endswith(role)]
        received = np.concatenate(blocks).ravel()
        np.testing.assert_array_equal(received, expected[-len(received) :])
    ecg = reader.signal("ecg")[~np.isnan(reader.signal("ecg"))]
    np.testing.assert_array_equal(ecg, whole.samples["ecg"][-len(ecg) :])


def test_a_real_episode_is_found_through_lsl_and_again_in_the_recording(data, tmp_path):
    run_rtsync("monitor", "sim:locked", "--speed", "max", "--duration", 1, *QUIET)  # compiles
    with playing(data / "bidmc" / "bidmc18.hea", "--speed", 15):
        live = run_rtsync("monitor", "lsl", "--duration", 120, "--record", tmp_path, *QUIET)
    assert live.returncode == 0
    found = beats_and_episodes(live.stdout)
    assert ["episode", "synchrogram", "confirmed", 5, 1] in [event[:5] for event in found]
    assert beats_and_episodes((tmp_path / "events.jsonl").read_text()) == found
    replay = run_rtsync("monitor", tmp_path / "signals.xdf", "--speed", "max", *QUIET)
    assert beats_and_episodes(replay.stdout) == found


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly(stop):
    with playing("sim:locked") as player:
        player.send_signal(stop)
        assert player.wait(60) == 0
        assert "Sent" in player.stderr.read()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere.edf"], "nowhere.edf"),
        (["lsl"], "is live"),
        (["sim:locked", "--speed", "0"], "--speed"),
        (["sim:locked", "--speed", "fast"], "--speed"),
        (["sim:locked", "--duration", "nan"], "--duration"),
        (["sim:locked", "--name", " "], "--name"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    result = run_rtsync("play", *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
