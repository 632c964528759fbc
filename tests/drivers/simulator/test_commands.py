import json
import shlex

import edfio
import numpy as np
import pytest

from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed
from rtsync_drivers.simulator import simulate
from tests.support import ROOT, run_rtsync


@pytest.mark.parametrize("name", ["new/night.edf", "night.CSV"])
def test_a_written_recording_reads_back_with_its_truth_beside_it(tmp_path, name):
    path = tmp_path / name
    result = run_rtsync("simulate", "night", "--out", path, "--duration", 40, "--seed", 3)
    assert result.returncode == 0
    made, feed = simulate("night", 40, 3), open_feed([str(path)], Choice())
    assert set(feed.info.rates) == {"ecg", "resp", "pulse"}
    assert feed.read(40).samples["ecg"] == pytest.approx(made.ecg, abs=2e-4)
    feed.close()
    beats = np.loadtxt(path.with_suffix(".beats.csv"), skiprows=1)
    assert beats == pytest.approx(made.beats, abs=1e-4)
    assert path.with_suffix(".spans.csv").read_text() == "start,end,label\n0.0,40.0,wake\n"
    assert b"simulated" in path.read_bytes()[:1000]


def test_no_file_is_replaced_unless_asked(tmp_path):
    mine = tmp_path / "a.beats.csv"
    mine.write_text("mine")
    command = ("simulate", "locked", "--duration", 5, "--out", tmp_path / "a.edf")
    refused = run_rtsync(*command)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
    assert run_rtsync(*command, "--overwrite").returncode == 0
    assert mine.read_text().startswith("t\n")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["locked", "--out", "a.wav"], ".edf or .csv"),
        (["locked", "--out", "a.edf", "--duration", "0"], "from 1 to"),
        (["locked"], "--out"),
        ([], "unlocked"),
    ],
)
def test_bad_usage_is_explained(tmp_path, arguments, words):
    result = run_rtsync("simulate", *arguments, cwd=tmp_path)
    assert (result.returncode, words in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_the_documented_commands_remake_the_bundled_recordings(tmp_path):
    for line in (ROOT / "replay_data" / "README.md").read_text().splitlines():
        if line.startswith("rtsync "):
            assert run_rtsync(*shlex.split(line)[1:], cwd=tmp_path).returncode == 0
    bundled = list((ROOT / "replay_data").glob("*.edf"))
    assert len(bundled) == 4
    for path in bundled:
        remade = edfio.read_edf((tmp_path / "replay_data" / path.name).read_bytes())
        for old, new in zip(edfio.read_edf(path.read_bytes()).signals, remade.signals, strict=True):
            assert np.abs(old.data - new.data).max() < 3e-4


def test_the_experiments_bear_out_the_claims_that_the_docs_say_reproduce(tmp_path):
    assert run_rtsync("experiments", "--out", tmp_path).returncode == 0
    assert len(list(tmp_path.glob("*.png"))) == 6
    got = json.loads((tmp_path / "results.json").read_text())
    for figure in ("schafer_6", "schafer_7"):
        assert got[figure]["forced, D = 0.05"]["phase_locking_value"] > 0.4
        assert got[figure]["free, D = 0.05"]["phase_locking_value"] < 0.1
    assert abs(got["schafer_6"]["free, D = 0.05"]["slips_per_100_cycles"]) < 0.5
    assert got["schafer_7"]["forced, D = 0.05"]["slips_per_100_cycles"] > 3
    widths = {name: run["plateau_width"] for name, run in got["schafer_8"].items()}
    assert widths["no noise"] > 2 * widths["D = 0.05"]
    assert abs(got["schafer_9"]["no noise"]["slips_per_100_cycles"]) < 0.1
    assert got["schafer_9"]["no noise"]["phase_locking_value"] < 0.2
    assert got["schafer_11"]["modulation"]["phase_locking_value"] < 0.3
    assert got["schafer_11"]["modulation"]["synchrogram_percent"] > 90
    rest = [got["kenwright_8"][f"rest, {noise} noise"]["transitions"] for noise in ("white", "1/f")]
    assert rest[1] > rest[0] + 2
    assert run_rtsync("experiments", "--out", tmp_path).returncode == 2
