import subprocess
import sys

from tests.xvfb import environment


def reason(env, opengl=True):
    code = f"from rtsync.display.probe import *; print(why_no_window(opengl={opengl}))"
    result = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count("\n") == 1
    return result.stdout.strip()


def test_a_window_can_open_on_a_working_display(display):
    assert reason(environment(display)) == "None"


def test_no_display():
    assert "DISPLAY is not set" in reason(environment(None))


def test_a_dead_display(tmp_path):
    assert "does not answer" in reason(environment(f"unix:{tmp_path}/gone"))


def test_a_display_without_opengl_serves_only_the_ward(display):
    env = environment(display, QT_XCB_GL_INTEGRATION="none")
    assert "no OpenGL" in reason(env)
    assert reason(env, opengl=False) == "None"


def test_a_broken_system_library(display, tmp_path):
    (tmp_path / "libxcb-cursor.so.0").write_bytes(b"")
    assert "libxcb-cursor0" in reason(environment(display, LD_LIBRARY_PATH=str(tmp_path)))


def test_an_unknown_platform():
    assert "QT_QPA_PLATFORM" in reason(environment(None, QT_QPA_PLATFORM="nonesuch"))
