import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.sources.contract import Channel, Choice, UnclearChoiceError
from rtsync.sources.roles import assign_roles, guess_role, require_signals


def stream(origin, *labels, rate=250.0, kind="", unit=""):
    return [
        Channel(label=label, number=number, origin=origin, rate=rate, kind=kind, unit=unit)
        for number, label in enumerate(labels, 1)
    ]


def picks(channels, **labels):
    assigned, _ = assign_roles(channels, Choice(labels=labels))
    return {c.role: f"{c.origin}/{c.label or c.number}" for c in assigned if c.role}


NAMES = {
    "ecg": "ECG|ekg|EKG - ERS100C|ECGBIT1|ZephyrECG|MLII|II|aVR|AVF|V5|MCL1|Lead II|ЭКГ|心电图"
    "|Électrocardiogramme|ECG chest|ecg_raw",
    "resp": "RESP|RESPBIT0|Atmung|Respiración|Resp thermistor|THOR RES|Abdomen|Airflow|RSP100C"
    "|Дыхание|呼吸|Ademhaling|breathing|Resp inductance plethysmograph|ECG-derived respiration",
    "pulse": "PLETH|PPG|ABP|ART|Finger Pressure|Blutdruck|BVP|SpO2 Pleth|cardiac|Pulse",
    "beats": "RR|R-R|rr_ms|RR-interval|IBI|ZephyrRtoR|RtoR|beat_time|R peaks|ECG RR|ECG_R_Peaks",
    None: "nSeq|Respiration Rate|Heart Rate|HR|PAP|CVP|SpO2|SaO2|ABPsys|ABP Mean|I1|Response"
    "|ecg_amplitude|Atemfrequenz|PulseRate|EEG Fpz-Cz|Time|i|Beat number|ECG lead off|EtCO2|",
}


@pytest.mark.parametrize(
    ("label", "role"), [(label, role) for role in NAMES for label in NAMES[role].split("|")]
)
def test_labels_suggest_their_role(label, role):
    assert guess_role(stream("s", label)[0]) == role


def test_numbers_are_told_from_waveforms_by_unit_and_rate():
    assert guess_role(stream("s", "Pulse", unit="bpm")[0]) is None
    assert guess_role(stream("s", "RR", unit="1/min")[0]) is None
    assert guess_role(stream("s", "Pulse", rate=1)[0]) is None
    assert guess_role(stream("s", "Flow", unit="L/min")[0]) == "resp"


def test_polar_and_vernier_are_known_by_stream_type():
    polar = stream("Polar H10", "", rate=130, kind="ECG")
    belt = stream("GDX", "Respiration Rate", "Force", rate=None, kind="RB")
    assert picks(polar + belt) == {"ecg": "Polar H10/1", "resp": "GDX/Force"}


def test_zephyr_streams_are_known_by_name_and_the_ecg_wins_over_intervals():
    zephyr = [c for name in ("RtoR", "ECG", "Resp") for c in stream(f"Zephyr{name}", "")]
    assert picks(zephyr) == {"ecg": "ZephyrECG/1", "resp": "ZephyrResp/1"}
    by_intervals = {"beats": "ZephyrRtoR/1", "resp": "ZephyrResp/1"}
    for labels in ({"beats": "ZephyrRtoR"}, {"ecg": "none"}, {"ecg": "zephyrrtor"}):
        assert picks(zephyr, **labels) == by_intervals


def test_a_counter_in_an_ecg_stream_is_passed_over():
    assert picks(stream("s", "nSeq", "A1", kind="ECG")) == {"ecg": "s/A1"}


def test_the_best_of_several_is_taken_and_named():
    channels = stream("s", "I", "II", "Resp impedance", "Belt", "Resp thermistor", "ABP", "PPG")
    assert picks(channels) == {"ecg": "s/II", "resp": "s/Resp thermistor", "pulse": "s/PPG"}
    notices = assign_roles(channels, Choice())[1]
    assert [notice.split(" of ")[0] for notice in notices] == [
        "Took II",
        "Took Resp thermistor",
        "Took PPG",
    ]
    assert picks(stream("s", "V5", "V2"))["ecg"] == "s/V5"


def test_two_people_are_listed_and_not_guessed_between():
    channels = stream("bed1", "ECG", "RESP") + stream("bed2", "ECG", "RESP", "PPG")
    with pytest.raises(UnclearChoiceError, match="different people: bed1, bed2") as caught:
        picks(channels)
    assert caught.value.channels == channels
    assert picks(channels, ecg="bed1") == {"ecg": "bed1/ECG", "resp": "bed1/RESP"}
    with pytest.raises(UnclearChoiceError, match="several channels"):
        picks(channels, ecg="ECG")


def test_an_unclear_pulse_is_left_out_with_a_notice():
    channels = stream("a", "ECG", "RESP") + stream("b", "PPG") + stream("c", "PPG")
    assigned, notices = assign_roles(channels, Choice())
    assert [c.role for c in assigned] == ["ecg", "resp", None, None]
    assert "without a pulse" in notices[0]


@pytest.mark.parametrize("label", ["x9", " X9 ", "2", "amp/2", "AMP/x9", "X9 [uV]"])
def test_a_channel_is_chosen_by_label_or_number(label):
    assert picks(stream("amp", "ECG", "X9", unit="uV"), ecg=label) == {"ecg": "amp/X9"}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"ecg": "nope"}, "matches no channel(.|\n)*1 ECG, 2 RESP, 3 RR"),
        ({"ecg": "1", "resp": "1"}, "another role"),
        ({"ecg": "1", "beats": "3"}, "not both"),
    ],
)
def test_impossible_choices_are_refused(labels, message):
    with pytest.raises(UnclearChoiceError, match=message):
        picks(stream("s", "ECG", "RESP", "RR"), **labels)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        (stream("s", "RESP", "A2"), "--ecg LABEL(.|\n)*2 A2"),
        (stream("s", "RESP", "PPG", rate=10), "beats from a pulse wave need 20"),
        (stream("s", "ECG", "RESP", rate=10), "ECG has 10 samples a second"),
    ],
)
def test_a_missing_signal_names_the_option(channels, message):
    with pytest.raises(UnclearChoiceError, match=message):
        require_signals(assign_roles(channels, Choice())[0])


@pytest.mark.parametrize("labels", [{"ecg": "none"}, {"ecg": "PPG"}, {"ecg": "3", "pulse": "PPG"}])
def test_the_pulse_gives_the_beats_in_place_of_the_ecg(labels):
    channels = stream("s", "ECG", "RESP", "PPG", "ABP")
    assert picks(channels, **labels) == {"resp": "s/RESP", "pulse": "s/PPG"}
    (notice,) = require_signals(assign_roles(channels, Choice(labels=labels))[0])
    assert "pulse beats, from PPG" in notice


@pytest.mark.parametrize("label", ["ECG", "RR", "PPG"])
def test_a_heart_alone_runs_with_a_word_on_breathing(label):
    assert "--resp LABEL" in require_signals(assign_roles(stream("s", label), Choice())[0])[-1]


@given(st.lists(st.text() | st.sampled_from(["ECG", "RR", "RESP\x1b[2J", "PPG"]), max_size=8))
def test_any_labels_give_each_role_once_and_clean_notices(labels):
    assigned, notices = assign_roles(stream("s", *labels), Choice())
    roles = [c.role for c in assigned if c.role]
    assert [c.label for c in assigned] == labels
    assert len(roles) == len(set(roles))
    assert not {"ecg", "beats"} <= set(roles)
    assert all(notice.isprintable() for notice in notices)
