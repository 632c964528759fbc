import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rtsync.errors import InputError
from rtsync_drivers.files import feed
from rtsync_drivers.files.wfdb_record import wfdb
from tests.drivers.files.replay import replay

COUNTS = np.arange(1000)


def record(folder, name="rec", labels=("II", "RESP"), length=1000):
    np.column_stack([COUNTS + i for i in range(len(labels))]).astype("<i2").tofile(
        folder / f"{name}.dat"
    )
    lines = [f"{name}.dat 16 1/mV 16 0 0 0 0 {label}\n" for label in labels]
    header = f"{name} {len(labels)} 100 {length}\n{''.join(lines)}# Jo Bloggs\n"
    (folder / f"{name}.hea").write_text(header)
    return folder / f"{name}.hea"


@pytest.mark.parametrize("name", ["03700181", "041s", "mixedsignals", "v102s"])
def test_pieces_match_the_whole_record(data, monkeypatch, name):
    monkeypatch.setattr(feed, "_PIECE", 7001)
    whole = wfdb.rdrecord(data / "formats" / name, smooth_frames=False)
    result = replay(data / "formats" / f"{name}.hea")
    assert len(result.rates) == 3
    for role, label in result.info.labels.items():
        index = whole.sig_name.index(label)
        assert result.rates[role] == whole.fs * whole.samps_per_frame[index]
        assert_array_equal(getattr(result, role), whole.e_p_signal[index])


@pytest.mark.parametrize("folder", ["plain", "study [1] é"])
@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat"])
def test_a_record_is_named_by_any_of_its_files(tmp_path, folder, name):
    (tmp_path / folder).mkdir()
    record(tmp_path / folder)
    result = replay(tmp_path / folder / name)
    assert_array_equal(result.ecg, COUNTS)
    assert result.info.name == "rec"
    assert "Bloggs" not in repr(result.info)


def test_a_header_without_a_length_is_read_to_the_end(tmp_path):
    assert_array_equal(replay(record(tmp_path, length="")).resp, COUNTS + 1)


def test_segments_that_lack_a_signal_leave_holes(tmp_path):
    record(tmp_path, "a")
    record(tmp_path, "b", ["RESP"])
    layout = "layout 2 100 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mV 16 0 0 0 0 RESP\n"
    (tmp_path / "layout.hea").write_text(layout)
    (tmp_path / "stay.hea").write_text("stay/4 2 100 2500\nlayout 0\na 1000\n~ 500\nb 1000\n")
    result = replay(tmp_path / "stay.hea")
    assert_array_equal(result.ecg, [*COUNTS, *[np.nan] * 1500])
    assert_array_equal(result.resp, [*COUNTS + 1, *[np.nan] * 500, *COUNTS])


def test_a_header_that_claims_more_samples_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"claims 99999999999 samples .* holds 1000"):
        replay(record(tmp_path, length=99_999_999_999))


def test_a_compressed_record_that_claims_more_is_refused(tmp_path, data):
    for path in (data / "formats").glob("mixedsignals*"):
        (tmp_path / path.name).write_bytes(path.read_bytes().replace(b" 14400", b" 99914400"))
    with pytest.raises(InputError, match="cut short"):
        replay(tmp_path / "mixedsignals.hea")


def test_a_missing_signal_file_is_named(tmp_path):
    record(tmp_path).with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"needs rec\.dat"):
        replay(tmp_path / "rec.hea")


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback, laid out as PhysioNet is."""
    (tmp_path / "content/study").mkdir(parents=True)
    (tmp_path / "content/study/index.html").write_text("<p>Version: 1.0.2</p>")
    (tmp_path / "files/study/1.0.2/p1").mkdir(parents=True)
    record(tmp_path / "files/study/1.0.2/p1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        monkeypatch.setenv("RTSYNC_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("address", ["study/p1/rec", "study/1.0.2/p1/rec.hea"])
def test_a_public_record_is_fetched(mirror, address):
    result = replay(f"physionet:{address}")
    assert_array_equal(result.resp, COUNTS + 1)
    assert result.info.name == "rec"


@pytest.mark.parametrize(
    ("address", "message"),
    [("study/none", "not found"), ("none/rec", "not found"), ("study", "DATABASE/RECORD")],
)
def test_a_wrong_address_is_explained(mirror, address, message):
    with pytest.raises(InputError, match=message):
        replay(f"physionet:{address}")


def test_an_unreachable_server_is_explained(mirror):
    mirror.shutdown()
    mirror.server_close()
    with pytest.raises(InputError, match="could not be fetched"):
        replay("physionet:study/p1/rec")


@pytest.mark.parametrize("ending", ["study", ".hea", ".dat"])
def test_a_server_that_stalls_is_given_up(mirror, monkeypatch, ending):
    done, answer = threading.Event(), SimpleHTTPRequestHandler.send_head

    def stall(handler):
        if not handler.path.rstrip("/").endswith(ending):
            return answer(handler)
        done.wait(60)
        return None

    monkeypatch.setattr(SimpleHTTPRequestHandler, "send_head", stall)
    monkeypatch.setattr("rtsync_drivers.files.physionet._PATIENCE", 1.0)
    with pytest.raises(InputError, match="could not be fetched") as refusal:
        replay("physionet:study/p1/rec")
    done.set()
    assert "timed out" in str(refusal.value.__cause__)
