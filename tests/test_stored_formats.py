"""What a release stored must open in every later one. The samples are simulated."""

import json
import shutil

import jsonschema
import numpy as np
import pytest

import rtsync
from rtsync.config import Config
from tests.support import ROOT, run_rtsync

V1 = ROOT / "tests" / "stored" / "v1"


def read_events(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.fixture
def stored():
    return read_events((V1 / "simulated" / "events.jsonl").read_text(encoding="utf-8"))


def test_settings_open_from_their_file_a_recording_and_a_summary():
    settings = Config.load(V1 / "settings.toml").settings
    assert (settings.synchrogram.min_duration, settings.lambda_.threshold) == (10, 0.96)
    for path in ("simulated/run.json", "results/signals/summary.json"):
        assert rtsync.Settings(**json.loads((V1 / path).read_bytes())["settings"]) == settings


def test_stored_events_fit_the_schema(stored):
    schema = json.loads((ROOT / "rtsync" / "events.schema.json").read_bytes())
    validator = jsonschema.validators.validator_for(schema)(schema)
    assert len(stored) > 100
    assert [event for event in stored if not validator.is_valid(event)] == []


def test_a_recording_replays_with_its_beats_and_fields(stored):
    options = ("--config", V1 / "settings.toml", "--speed", "max", "--jsonl", "--no-window")
    replayed = read_events(run_rtsync("monitor", V1 / "simulated", *options).stdout)
    old, new = ([e["t"] for e in run if e["type"] == "beat"] for run in (stored, replayed))
    np.testing.assert_allclose(new, old, atol=0.005)
    old, new = ({(e["type"], field) for e in run for field in e} for run in (stored, replayed))
    assert old <= new


def test_analyze_runs_beside_earlier_results_and_keeps_their_keys_and_columns(tmp_path):
    shutil.copytree(V1, tmp_path, dirs_exist_ok=True)
    old = json.loads((V1 / "results" / "signals" / "summary.json").read_bytes())
    result = rtsync.analyze(tmp_path / "simulated" / "signals.xdf", out=tmp_path / "results")
    assert old.keys() <= result.summary.keys()
    assert old["methods"]["synchrogram"].keys() <= result.summary["methods"]["synchrogram"].keys()
    for table in ("beats.csv", "breaths.csv", "episodes.csv"):
        old, new = (
            (f / table).read_text().splitlines()[0]
            for f in (V1 / "results" / "signals", result.folder)
        )
        assert new.startswith(old)
