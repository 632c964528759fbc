"""Which rates each body can have."""

import math

import pytest

from rtsync.presets import implausible


@pytest.mark.parametrize(
    ("preset", "heart", "breath"),
    [
        ("adult", 70, 15),
        ("adult", 45, 2),
        ("adult", 180, 48),
        ("adult", 90, None),
        ("adult", None, None),
        ("adult", math.nan, 0),
        ("infant", 150, 110),
        ("dog", 70, 15),
        ("rabbit", 212, 50),
        ("rat", 350, 90),
        ("mouse", 600, 180),
    ],
)
def test_usual_rates_pass(preset, heart, breath):
    assert implausible(heart, breath, preset) is None


@pytest.mark.parametrize(
    ("preset", "heart", "breath", "better"),
    [
        ("adult", 150, 66, "infant"),
        ("adult", 212, None, "rabbit"),
        ("adult", 350, 90, "rat"),
        ("adult", 600, 180, "mouse"),
        ("mouse", 65, 14, "adult"),
    ],
)
def test_another_body_is_suggested(preset, heart, breath, better):
    assert f"use --preset {better}" in implausible(heart, breath, preset)


@pytest.mark.parametrize(
    ("heart", "breath", "named"),
    [
        pytest.param(90, 45, "2.0 beats a breath", id="tics of 2.5 ms read as milliseconds"),
        pytest.param(180, 18, "10.0 beats a breath", id="sample numbers read as milliseconds"),
        pytest.param(1.2, 0.25, "1.2 beats a minute", id="seconds read as minutes"),
    ],
)
def test_a_wrong_unit_of_time_shows(heart, breath, named):
    sentence = implausible(heart, breath, "adult")
    assert named in sentence
    assert "unit of time" in sentence
