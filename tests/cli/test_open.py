"""`rtsync open`, and the ways between the start screen and a run, with real keys."""

import json
import subprocess
import sys

import pytest

from rtsync.tables.marks import read_marks
from tests.display.screens import pixels, share
from tests.live.running import Command, of
from tests.support import ROOT, require_program, run_rtsync, wait_until
from tests.xvfb import display, environment  # noqa: F401

START, RUN = "rtsync: start", "^rtsync [^:]*$"
DIALOG = "^Stop$|the report"  # a key that came while the run was ending may have asked again


@pytest.fixture
def home(tmp_path):
    """Variables that give a command folders of its own, and no Bluetooth."""
    names = ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_DOCUMENTS_DIR")
    bus = f"unix:path={tmp_path / 'no-bus'}"
    return dict.fromkeys(names, str(tmp_path)) | {"DBUS_SYSTEM_BUS_ADDRESS": bus}


@pytest.fixture
def keys(display):  # noqa: F811
    def xdotool(*arguments):
        command = [require_program("xdotool"), *arguments]
        return subprocess.run(command, env=environment(display), capture_output=True, text=True)

    def press(title, *keys):
        """Whether a window of that title was there to take them."""
        for window in xdotool("search", "--onlyvisible", "--name", title).stdout.split()[:1]:
            xdotool("windowfocus", "--sync", window, *(("key", *keys) if keys else ()))
            return True
        return False

    return press


def events_in(folder):
    lines = (
        line for path in folder.rglob("events.jsonl") for line in path.read_text().split("\n")[:-1]
    )
    return [json.loads(line) for line in lines]


def test_from_the_start_screen_to_a_recording_and_back(display, keys, home, tmp_path):  # noqa: F811
    def leads_to(goal, title, key):
        return keys(goal) or (keys(title, key) and keys(goal))

    def end_and_mark():
        return keys("^Stop$", "Left", "space") or keys(RUN, "m", "ctrl+period")

    with (
        Command("play", "sim:locked"),
        Command("open", "--mqtt", "off", display=display, **home) as rtsync,
    ):
        rtsync.until(lambda: keys(START, "p", "7"))
        rtsync.until(lambda: leads_to(RUN, START, "Return"))
        rtsync.until(lambda: of(events_in(tmp_path), "beat"))
        (folder,) = (tmp_path / "rtsync").glob("*_p7")
        rtsync.until(lambda: end_and_mark() and read_marks([folder]))
        rtsync.until(lambda: leads_to(START, DIALOG, "Escape") or leads_to(START, RUN, "ctrl+n"))
        wait_until(lambda: not keys(START, "ctrl+q"))
        assert rtsync.wait() == 0
    memory = json.loads((tmp_path / "rtsync" / "start.json").read_text())
    assert (memory["v"], memory["subject"], memory["recent"]) == (1, "p7", [str(folder)])
    assert {pick["source"][:7] for pick in memory["channels"].values()} == {"lsl:sim"}
    options = ("--speed", "max", "--jsonl", "--no-window", "--mqtt", "off")
    again = map(json.loads, run_rtsync("monitor", folder, *options).stdout.splitlines())
    assert {event["subject"] for event in again} == {"p7"}


def test_monitor_lsl_waits_on_the_start_screen_until_a_stream_comes(display, keys, home, tmp_path):  # noqa: F811
    options = ("--mqtt", "off", "--subject", "p8")
    with Command("monitor", "lsl", *options, display=display, cwd=tmp_path, **home) as rtsync:
        rtsync.until(lambda: keys(START))
        with Command("play", "sim:locked"):
            rtsync.until(lambda: of(events_in(tmp_path / "recordings"), "beat", subject="p8"))
        rtsync.process.terminate()
        assert rtsync.wait() == 0


def test_a_script_that_gives_a_wait_is_refused_after_it(display, home, tmp_path):  # noqa: F811
    options = ("--wait", 0.2, "--mqtt", "off")
    result = run_rtsync("monitor", "lsl", *options, cwd=tmp_path, env=environment(display, **home))
    assert (result.returncode, "No LSL stream" in result.stderr) == (2, True)


def test_keys_set_marks_that_a_backward_seek_neither_erases_nor_moves(display, keys, tmp_path):  # noqa: F811
    def markers(folder):
        return [(e["t"], e["label"]) for e in of(events_in(folder), "marker")]

    options = ("--speed", 20, "--record", tmp_path, "--mqtt", "off", "--pacer", 6)
    with Command("monitor", "sim:locked", *options, display=display) as rtsync:
        rtsync.until(lambda: len(of(events_in(tmp_path), "status")) > 40)
        for count, key in enumerate("rrm", 2):
            keys(RUN, key)
            rtsync.until(lambda count=count: len(markers(tmp_path)) == count)
        before = markers(tmp_path)
        keys(RUN, "space", "shift+Left")
        rtsync.until(lambda: markers(tmp_path / "run-2"))
        rtsync.process.terminate()
        assert rtsync.wait() == 0
    after = markers(tmp_path / "run-2")
    assert [marker for marker in after if marker[1] != "paced 6/min end"] == before


def test_on_a_first_start_the_demos_window_is_there_while_it_compiles(display, keys, tmp_path):  # noqa: F811
    cold = {
        "NUMBA_CACHE_DIR": str(tmp_path),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    with Command("demo", "--jsonl", "--mqtt", "off", display=display, **cold) as demo:
        demo.until(lambda: "Compiling the engine" in demo.stderr and keys(RUN))
        keys(RUN, "ctrl+q")
        assert (demo.wait(), demo.events) == (0, [])


def test_a_screenshot_is_saved_and_nothing_is_remembered(display, home, tmp_path):  # noqa: F811
    file = ROOT / "replay_data" / "simulated_locked.edf"
    for name, *more in [("plain.png",), ("file.png", file)]:
        options = ("--screenshot", tmp_path / name, *more)
        assert run_rtsync("open", *options, env=environment(display, **home)).returncode == 0
    plain, with_file = (pixels(tmp_path / name) for name in ("plain.png", "file.png"))
    assert plain.shape == (768, 1366, 3)
    assert 0.3 < share(plain, "#0c1016") < 0.98
    assert (plain[-70:] != with_file[-70:]).any()  # the line that says what the file holds
    assert not (tmp_path / "rtsync").exists()


@pytest.mark.parametrize("screen", [True, False])
def test_the_windowed_launcher_needs_no_standard_streams(screen, display, home, tmp_path):  # noqa: F811
    script = (
        "import sys; sys.stdin = sys.stdout = sys.stderr = None\n"
        "from importlib.metadata import entry_points\n"
        "entry_points(group='gui_scripts')['rtsync-open'].load()()"
    )
    command = [sys.executable, "-c", script, "--screenshot", tmp_path / "start.png"]
    status = subprocess.call(command, env=environment(display if screen else None, **home))
    assert (status, (tmp_path / "start.png").exists()) == ((0, True) if screen else (2, False))
    (log,) = tmp_path.rglob("rtsync.log")
    assert ("needs a window" in log.read_text()) != screen
