import math

import pytest

from rtsync.config import Channels, Config
from rtsync.errors import InputError
from rtsync.settings import Settings


def load(folder, text):
    (folder / "lab.toml").write_text(text)
    return Config.load(folder / "lab.toml")


def test_options_stand_beside_the_methods_settings(tmp_path):
    config = load(tmp_path, 'speed = "max"\nrecord = false\npacer = 6\n[lambda]\nthreshold = 0.9')
    assert (config.speed, config.record, config.pacer) == (math.inf, False, "6")
    assert config.overridden(speed="2", pacer=None).pacer == "6"
    assert config.overridden(speed="2").settings == Settings(**{"lambda": {"threshold": 0.9}})


def test_the_command_line_outranks_a_subject_and_that_the_channels_table(tmp_path):
    config = load(
        tmp_path,
        '[channels]\necg = 1\nresp = 1\npulse = 1\n[latency]\n"Polar H10" = 0.1\n'
        '[[subject]]\nname = "a"\nsources = "lsl"\necg = 2\nresp = 2',
    )
    choice = config.choice(Channels(ecg="3"), config.subject[0])
    assert choice.labels == {"ecg": "3", "resp": "2", "pulse": "1"}
    assert choice.latency == {"Polar H10": 0.1}


def test_sources_are_looked_for_beside_the_file(tmp_path):
    (tmp_path / "a.edf").touch()
    config = load(tmp_path, '[[subject]]\nname = "a"\nsources = ["a.edf", "b.edf"]')
    assert config.subject[0].sources == (str(tmp_path / "a.edf"), "b.edf")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("speed = 0", "above 0, or max"),
        ("speed = true", "above 0, or max"),
        ("duration = nan", "duration"),
        ("record = true", "a folder, or false"),
        ('mqtt_password = "hunter2"', "no setting mqtt_password"),
        ('[subject]\nname = "a"', r"\[\[subject\]\]"),
        ('[[subject]]\nname = "a"', "sources"),
        ('[[subject]]\nname = "a"\nsource = "x"', "did you mean sources"),
        ('[[subject]]\nname = "a/#"\nsources = "x"', "MQTT topic"),
        ('subject = [{name = "a", sources = "x"}, {name = "A", sources = "y"}]', "two subjects"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(tmp_path, text)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("rate", [["a=b.txt=25", "250"], {"a=b.txt": 25, "*": 250}])
def test_each_file_may_have_its_own_rate(rate):
    choice = Config(channels={"rate": rate}).choice()
    assert (choice.rate, choice.rates) == (250, {"a=b.txt": 25})
