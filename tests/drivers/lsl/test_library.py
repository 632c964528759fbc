"""Where liblsl and pylsl are missing, or do less than one would think."""

import os
import re
import subprocess
import sys
import uuid

import pylsl

from tests.support import ROOT, run_rtsync

FORTY_OUTLETS = """
import pylsl
infos = [pylsl.StreamInfo(f"s{n}", source_id=str(n)) for n in range(40)]
outlets = [pylsl.StreamOutlet(info) for info in infos]
print(len(pylsl.resolve_byprop("channel_count", "1", minimum=40, timeout=20)))
"""


def test_the_documented_settings_find_forty_outlets(tmp_path):
    page = (ROOT / "docs" / "devices.md").read_text(encoding="utf-8")
    (settings,) = re.findall("(?s)```ini(.+?)```", page)
    assert "ResolveScope = machine" in settings  # before anything is sent with them
    path = tmp_path / "lsl_api.cfg"
    path.write_text(settings.replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4().hex}"))
    environment = os.environ | {"LSLAPICFG": str(path)}
    found = subprocess.check_output([sys.executable, "-c", FORTY_OUTLETS], env=environment)
    assert int(found) == 40


def test_a_pylsl_without_liblsl_gets_a_plain_message(tmp_path):
    (tmp_path / "liblsl.so").write_text("no library")
    result = run_rtsync("streams", env=os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")})
    assert result.returncode == 2
    assert "no liblsl library" in result.stderr


def test_int64_markers_arrive_where_pylsl_cannot_pull_them(lab, monkeypatch):
    def refuse(*_):
        raise NotImplementedError  # as pylsl does on Windows

    pulls = list(pylsl.lib.fmt2pull_chunk)
    pulls[pylsl.cf_int64] = refuse
    monkeypatch.setattr("pylsl.inlet.fmt2pull_chunk", pulls)
    lab.device("Amp", "", 100, ["ECG", "Resp"]).run(lambda t: t)
    codes = lab.device("Codes", "Markers", 0, [""], form="int64")
    reader = lab.open()
    codes.send([2**40 + 1], [pylsl.local_clock()])
    assert reader.until(lambda: reader.gathered("markers"))[0].label == str(2**40 + 1)
