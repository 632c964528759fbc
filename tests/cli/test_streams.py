from tests.outlets import Lab
from tests.support import run_rtsync


def test_channels_are_listed_with_their_roles():
    with Lab() as lab:
        lab.device("OpenSignals", "", 1000, ["nSeq", "RESPBIT0", "ECGBIT1"], form="int16")
        lab.device("[red]Stimuli\x1b", "Markers", 0, [""], form="string")
        result = run_rtsync("streams", "--wait", 60)
    roles = {
        line.split()[1]: line.split()[-1] for line in result.stdout.splitlines() if "Hz" in line
    }
    assert roles == {"nSeq": "-", "RESPBIT0": "resp", "ECGBIT1": "ecg"}
    assert "[red]Stimuli" in result.stdout
    assert "\x1b" not in result.stdout


def test_no_streams_is_said_and_is_an_error_only_for_the_monitor():
    listed = run_rtsync("streams", "--wait", 0.1)
    assert listed.returncode == 0
    assert "No LSL stream" in listed.stdout
    monitored = run_rtsync(
        "monitor", "lsl", "--wait", 0.1, "--no-record", "--no-window", "--mqtt", "off"
    )
    assert monitored.returncode == 2
    assert "No LSL stream" in monitored.stderr
