"""Streams that come late, die and restart. Each sample's value is the time it was taken."""

import threading
import time

import numpy as np
import pylsl
import pytest

from tests.support import wait_until


def own_time(times):
    return times


def is_live(reader, role):
    return lambda: len(tail := reader.signal(role)[-20:]) == 20 and not np.isnan(tail).any()


def is_missing(reader, role):
    return lambda: len(tail := reader.signal(role)[-20:]) == 20 and np.isnan(tail).all()


def time_error(reader, role):
    return np.nanmax(np.abs(reader.signal(role) - reader.times(role)))


def test_a_sender_started_after_the_monitor_is_found(lab):
    def start_sender():
        lab.device("Amp", "", 100, ["ECG", "Resp"]).run(own_time)

    timer = threading.Timer(1.5, start_sender)
    timer.start()
    assert lab.open().feed.info.rates == {"ecg": 100, "resp": 100}
    timer.join()


@pytest.mark.parametrize("sources", [["lsl"], ["lsl:Heart", "lsl:Belt"]])
def test_breathing_that_comes_later_is_picked_up(lab, sources):
    lab.device("Heart", "ECG", 100, ["ECG"]).run(own_time)
    reader = lab.open(*sources)
    assert "No breathing yet" in reader.feed.info.notices[-1]
    reader.until(is_missing(reader, "resp"))
    lab.device("Belt", "", 200, ["Resp"]).run(own_time)
    reader.until(is_live(reader, "resp"))
    assert time_error(reader, "resp") < 0.001
    assert not np.isnan(reader.signal("ecg")).any()


def test_a_second_persons_breathing_is_not_picked_up(lab):
    lab.device("Heart", "ECG", 100, ["ECG"]).run(own_time)
    reader = lab.open()
    other = lab.device("Other", "", 100, ["ECG", "Resp"]).run(own_time)
    reader.until_notice("could be different people")
    assert not other.outlet.have_consumers()


def test_a_restart_with_a_new_id_rate_and_layout_is_followed(lab):
    first = lab.device("Heart", "ECG", 100, ["ECG"]).run(own_time)
    lab.device("Belt", "", 50, ["Resp"]).run(own_time)
    reader = lab.open()
    reader.until(is_live(reader, "ecg"))
    first.close()
    reader.until(is_missing(reader, "ecg"))
    lab.device("Heart", "ECG", 130, ["nSeq", "ECG"]).run(own_time)
    reader.until(is_live(reader, "ecg"))
    assert time_error(reader, "ecg") < 0.001
    assert not np.isnan(reader.signal("resp")[50:]).any()
    assert {block.stream.rate for block in reader.gathered("raw")} == {50, 100, 130}


def test_a_namesake_that_ran_beside_ours_never_replaces_it(lab):
    ours = lab.device("Amp", "", 100, ["ECG", "Resp"]).run(own_time)
    reader = lab.open()
    other = lab.device("Amp", "", 100, ["ECG", "Resp"]).run(own_time)
    lab.open(f"lsl:{other.outlet.get_info().source_id()}").feed.close()
    reader.for_seconds(2)
    ours.close()
    reader.until_notice("could be another person")
    reader.until(is_missing(reader, "ecg"))
    wait_until(lambda: not other.outlet.have_consumers())
    assert len({block.stream.source_id for block in reader.gathered("raw")}) == 1


def test_a_sender_that_pauses_and_restarts_its_stamps_comes_back_in_the_present(lab):
    device = lab.device("Amp", "", 100, ["ECG", "Resp"]).run(own_time)
    reader = lab.open()
    reader.until(is_live(reader, "ecg"))
    device.pause()
    reader.until(is_missing(reader, "ecg"))
    device.run(own_time, offset=-3.0)
    reader.until(is_live(reader, "ecg"))
    assert time_error(reader, "ecg") < 0.5


def test_a_stream_that_never_sends_still_lets_time_pass(lab):
    lab.device("Amp", "", 100, ["ECG", "Resp"])
    reader = lab.open()
    reader.until(is_missing(reader, "ecg"))
    assert reader.batches[-1].until >= 0.2
    assert "sends nothing" in reader.gathered("notices")[0]


def test_a_sender_that_stalls_and_catches_up_with_arrival_stamps_stays_in_time(lab):
    device = lab.device("Amp", "", 100, ["ECG", "Resp"])
    reader = lab.open()
    wait_until(device.outlet.have_consumers)
    start, sent = pylsl.local_clock(), 0

    def send_what_is_due():
        nonlocal sent
        while start + (sent + 20) / 100 < pylsl.local_clock():
            times = start + np.arange(sent + 1, sent + 21) / 100
            device.outlet.push_chunk(np.column_stack([times, times]))
            sent += 20
        return sent / 100

    reader.until(lambda: send_what_is_due() > 4)
    reader.until_notice("has stopped")
    reader.for_seconds(3)
    stall_end = send_what_is_due()
    reader.until(lambda: send_what_is_due() > stall_end + 4 and is_live(reader, "ecg")())
    assert np.abs(reader.signal("ecg") - reader.times("ecg"))[-20:].max() < 0.5


def test_a_recording_sent_fast_with_default_stamps_keeps_its_rate_and_its_markers(lab):
    device = lab.device("Amp", "", 100, ["ECG", "Resp"])
    cues = lab.device("Cues", "Markers", 0, [""], form="string")
    reader = lab.open()
    reader.until(lambda: device.outlet.have_consumers() and cues.outlet.have_consumers())
    for chunk in np.arange(12_000.0).reshape(-1, 50):
        device.outlet.push_chunk(np.column_stack([chunk, chunk]))
        if chunk[0] == 10_000:
            cues.outlet.push_sample(["at 100 s"])
        reader.batches.append(reader.feed.read(0.0))
        time.sleep(0.015)
    reader.until_time(119)
    np.testing.assert_array_equal(reader.signal("ecg")[:11_900], np.arange(11_900))
    assert [marker.t for marker in reader.gathered("markers")] == [pytest.approx(100, abs=10)]
    assert any("sped-up recording" in notice for notice in reader.gathered("notices"))


def test_streams_that_start_a_moment_apart_are_all_taken(lab):
    def start_senders():
        for name, pause in ("PPG", 1.5), ("Resp", 3.0), ("ECG", 0):
            lab.device(name, name, 100, [name]).run(own_time)
            time.sleep(pause)

    starter = threading.Thread(target=start_senders)
    starter.start()
    info = lab.open().feed.info
    starter.join()
    assert (info.labels.keys(), info.awaited) == ({"ecg", "resp", "pulse"}, ())


def test_a_pulse_alone_gives_the_beats_and_breathing_joins_it(lab):
    lab.device("Finger", "PPG", 100, ["Pleth"]).run(own_time)
    reader = lab.open()
    assert (reader.feed.info.beats_from, reader.feed.info.awaited) == ("pulse", ("resp",))
    assert "pulse beats" in reader.feed.info.notices[0]
    lab.device("Belt", "", 50, ["Resp"]).run(own_time)
    reader.until(is_live(reader, "resp"))
    lab.device("Heart", "ECG", 100, ["ECG"])
    reader.until_notice("Heart/ECG has appeared")
    assert max(time_error(reader, "resp"), time_error(reader, "pulse")) < 0.001
    assert lab.open(ecg="none").feed.info.beats_from == "pulse"


def test_beats_alone_make_a_run_whose_time_passes_without_them(lab):
    device = lab.device("Strap", "RR", 0, ["RR"])
    reader = lab.open("lsl:Strap", resp="none")
    assert (reader.feed.info.rates, reader.feed.info.beats_from) == ({}, "list")
    reader.until(lambda: reader.feed.lsl_origin)
    device.send([800, 810], reader.feed.lsl_origin + np.array([1.0, 1.81]))
    reader.until(lambda: reader.batches[-1].until > 2)
    np.testing.assert_allclose(reader.gathered("beats"), [0.2, 1.0, 1.81], atol=0.001)
