import re

from tests.drivers.files.replay import ECG, RESP, TIMES, save, table
from tests.support import run_rtsync


def test_channels_are_listed_with_their_roles_and_labels_stay_text(tmp_path):
    header = "time,ECG [mV],Belt,[red]x\x1b[2J"
    result = run_rtsync("info", save(tmp_path, table(TIMES, ECG, RESP, RESP, header=header)))
    assert result.returncode == 0
    assert re.search(r"2 +ECG +250 Hz +mV +- +ecg", result.stdout)
    assert "12.0 s" in result.stdout
    assert "[red]x" in result.stdout
    assert "\x1b" not in result.stdout


def test_channels_are_listed_where_an_option_is_needed(tmp_path):
    path = save(tmp_path, table(ECG, RESP, header="X1,A2"))
    for options, needed in (([], "--ecg LABEL"), (["--ecg", "X1"], "--rate HZ")):
        result = run_rtsync("info", path, *options)
        assert result.returncode == 0
        assert re.search(r"1 +X1 ", result.stdout)
        assert needed in result.stdout


def test_other_drivers_sources_are_listed_too():
    assert re.search(r"Hz .* resp", run_rtsync("info", "sim:locked,duration=10").stdout)


def test_a_label_that_matches_nothing_is_bad_input(tmp_path):
    result = run_rtsync("info", save(tmp_path, table(TIMES, ECG, RESP)), "--ecg", "II")
    assert result.returncode == 2
    assert "matches no channel" in result.stderr


def test_a_missing_file_is_bad_input(tmp_path):
    result = run_rtsync("info", tmp_path / "none.edf")
    assert result.returncode == 2
    assert "No such file" in result.stderr


def test_a_flat_channel_or_another_bodys_rate_is_not_ready_to_run(tmp_path):
    flat = run_rtsync("info", save(tmp_path, table(TIMES, ECG, RESP * 0))).stdout
    assert "Warning: resp of table.csv is flat" in flat
    fast = save(tmp_path, table(TIMES / 7, ECG, header="time [s],ecg"))
    adult, mouse = (run_rtsync("info", fast, "--preset", x).stdout for x in ("adult", "mouse"))
    assert "--preset mouse" in adult
    assert ["Ready to run" in text for text in (flat, adult, mouse)] == [False, False, True]
