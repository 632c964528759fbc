"""`rtsync monitor` with its window or terminal, from outside."""

import os
import select
import signal
import subprocess
from contextlib import contextmanager

import pytest

from tests.display.screens import EPISODE_SHADE, LOCK_SHADE, pixels, share
from tests.support import RTSYNC, require_program, run_rtsync, wait_until
from tests.xvfb import environment, virtual_display


def test_the_screenshot_of_bidmc18_shows_its_episode(data, display, tmp_path):
    picture = tmp_path / "window.png"
    options = ("--speed", "max", "--mqtt", "off", "--screenshot", picture)
    result = run_rtsync("monitor", data / "bidmc/bidmc18.hea", *options, env=environment(display))
    assert result.returncode == 0
    shaded = [share(column, EPISODE_SHADE) > 0.08 for column in pixels(picture).swapaxes(0, 1)]
    assert sum(shaded) > 700  # of a synchrogram 940 pixels wide


def test_a_dense_screen_gets_twice_the_pixels_and_an_unattended_run_no_dialog(tmp_path):
    picture = tmp_path / "window.png"
    options = (
        "--speed",
        "max",
        "--mqtt",
        "off",
        "--screenshot",
        picture,
        "--record",
        tmp_path / "r",
    )
    with virtual_display("2732x1536") as dense:
        env = environment(dense, QT_SCALE_FACTOR="2")
        assert run_rtsync("monitor", "sim:locked", *options, env=env).returncode == 0
    rgb = pixels(picture)
    assert rgb.shape == (1536, 2732, 3)
    assert share(rgb[:, 1366:], LOCK_SHADE) > 0.02


@contextmanager
def monitor(folder, **options):
    command = [*RTSYNC, "monitor", "sim:locked", "--mqtt", "off", "--record", folder]
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def recorded(folder, text):
    events = folder / "events.jsonl"
    return events.exists() and text in events.read_text()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_real_key_reaches_the_record_and_a_signal_ends_the_window(display, tmp_path, stop):
    env, xdotool = environment(display), require_program("xdotool")

    def press_m():
        subprocess.run([xdotool, "mousemove", "300", "15", "key", "m"], env=env, check=True)
        return recorded(tmp_path, "marker 1")

    with monitor(tmp_path, env=env, stderr=subprocess.PIPE, text=True) as process:
        wait_until(press_m, 200)
        process.send_signal(stop)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "Traceback" not in errors


def test_keys_on_a_real_terminal_which_is_left_as_it_was(tmp_path):
    import fcntl
    import termios

    ours, theirs = os.openpty()
    before, seen = termios.tcgetattr(theirs), bytearray()

    def shows(text):
        while select.select([ours], [], [], 0)[0]:
            seen.extend(os.read(ours, 65536))
        return text in seen

    with monitor(
        tmp_path,
        env=environment(None, TERM="xterm"),
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    ) as process:
        wait_until(lambda: shows(b"WARMING UP"), 200)
        os.write(ours, b"\x1b[Cm")  # the arrow must not count as C
        wait_until(lambda: shows(b"marker 1"))
        os.write(ours, b"q")
        wait_until(lambda: shows(b"") and process.poll() is not None)
    assert process.returncode == 0
    assert termios.tcgetattr(theirs) == before
    assert not recorded(tmp_path, "recovery")
    os.close(ours)
    os.close(theirs)
