import sys
import wave

import numpy as np

from rtsync.display.window.chime import Chime
from tests.support import wait_until


def test_the_systems_player_gets_an_audible_sound(tmp_path, monkeypatch):
    player, heard = tmp_path / "aplay", tmp_path / "heard.wav"
    player.write_text(
        f"#!{sys.executable}\nimport os, shutil, sys\n"
        f"os.replace(shutil.copy(sys.argv[1], {str(tmp_path)!r}), {str(heard)!r})\n"
    )
    player.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    chime = Chime()
    chime.play()
    wait_until(heard.exists)
    chime.close()
    with wave.open(str(heard)) as sound:
        samples = np.frombuffer(sound.readframes(sound.getnframes()), "<i2")
        pitch = np.abs(np.fft.rfft(samples)).argmax() * sound.getframerate() / len(samples)
    assert 400 < pitch < 2000
    assert samples.max() > 8000
