import io
import threading

from rtsync.display import board as board_module
from rtsync.display.terminal import screen, show_terminal
from rtsync.outputs.contract import Notice
from tests.display.support import SteppedRun
from tests.support import wait_until


class Terminal(io.StringIO):
    def isatty(self):
        return True


def piped(run):
    run.stop()
    show_terminal(run.board, run, stream=(stream := io.StringIO()))
    return stream.getvalue()


def test_a_pipe_gets_plain_lines_with_episodes_quality_and_chance():
    run = SteppedRun({"bed": "sim:lead-off"}).run_to(300).test_chance()
    run.mark("bed", "red\x1b[31m\nline")
    text = piped(run)
    for expected in (
        "not a medical",
        "4:1 confirmed",
        "4:1 ended",
        "ECG: flat",
        "ALERT: synchrogram episode 4:1: beyond chance",
        "More than chance: ",
    ):
        assert expected in text
    assert "marker: red [31m line" in text
    assert all(line.isprintable() and line.isascii() for line in text.splitlines())


def test_lines_that_were_missed_are_counted(monkeypatch):
    monkeypatch.setattr(board_module, "NEWS_LENGTH", 3)
    run = SteppedRun({"bed": "sim:locked"})
    for k in range(10):
        run.mark("bed", f"mark {k}")
    assert "7 events came too fast" in piped(run)


def watch(run, monkeypatch, *expected, keys="q"):
    """Run the live screen until it shows what is expected, then press the keys."""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")
    stream, typed = Terminal(), []

    class Keyboard:
        def __enter__(self):
            return lambda seconds: typed.pop() if typed else threading.Event().wait(0.02) or ""

        def __exit__(self, *error):
            pass

    monkeypatch.setattr(screen, "keyboard", Keyboard)
    shower = threading.Thread(
        target=show_terminal, args=(run.board, run), kwargs={"stream": stream}
    )
    shower.start()
    try:
        wait_until(lambda: all(text in stream.getvalue() for text in expected), 20)
    finally:
        typed.append(keys)
        shower.join()


def test_the_live_screen_has_the_essentials_and_takes_keys(monkeypatch):
    run = SteppedRun({"[bold]bed": "sim:locked"}).run_to(200).test_chance()
    run.notices = [Notice("The disk is full.", alarm=True)]
    essentials = (
        "LOCKED 4:1",
        "More than chance",
        "RMSSD",
        "ECG: good",
        "[bold]bed",
        "ALARM: The disk",
    )
    watch(run, monkeypatch, *essentials, keys="mr] q")
    assert [label for _, label in run.marked] == ["marker 1", "rest start", "rest end"]
    assert (run.speed, run.paused, run.finished) == (2, True, True)


def test_where_not_all_subjects_fit_those_in_trouble_come_first(monkeypatch):
    sources = {f"bed {k}": "sim:unlocked,duration=115" for k in range(24)}
    run = SteppedRun({**sources, "last": "sim:lead-off"}).run_to(110, step=60)
    watch(run, monkeypatch, "25 subjects", " last ", "ECG flat", "Heart follows breath", " more")
