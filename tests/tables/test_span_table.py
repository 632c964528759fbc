import csv

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rtsync.errors import InputError
from rtsync.sources.contract import Marker
from rtsync.tables.span_table import read_span_lines
from rtsync.tables.text import read_head


def read_spans(path):
    return read_span_lines(read_head(path), path.name, None)


def spans_of(folder, text, encoding="utf-8"):
    (folder / "spans.csv").write_bytes(text.encode(encoding))
    return read_spans(folder / "spans.csv")


@pytest.mark.parametrize(
    "text",
    [
        "label,start,end\nat rest,0,30.5\nN2,30.5,90\n",
        "Scoring of night 1\n\nStart [s];Duration;Stage\n30,5;59,5;N2\n;;\n0;30,5;at rest\n",
        "onset\tduration\ttrial_type\n0\t30.5\tat rest\n30.5\t59.5\tN2\n",
        'label,start_ms,end_ms\n"at rest",0,30500\nN2,30500,90000\n',
        "label,start,end\n-,ms,ms\nat rest,0,30500\nN2,30500,90000\n",
        "label;start [min];end\nat rest;0 s;30,5 s\nN2;30,5 s;1,5 min\n",
        "name,time,start_sample,start,end,stage\nDoe,7,0,0,30.5,at rest\nDoe,7,61,30.5,90,N2\n",
        "label,start,end\n,s,s\nat rest,0:00:00,\nN2,0:00:30.5,0:01:30\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_spans_are_read_however_they_are_saved(tmp_path, text, encoding):
    expected = [Marker(0, "at rest", 30.5), Marker(30.5, "N2", 59.5)]
    assert spans_of(tmp_path, text, encoding) == expected


def test_a_span_without_an_end_lasts_until_the_next(tmp_path):
    assert spans_of(tmp_path, "start,label\n0,1\n30,2\n") == [Marker(0, "1", 30), Marker(30, "2")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "columns label and start"),
        ("label,start\nrest,soon\n", "Line 2 .* 'soon' is not a time"),
        ("label,start,end\nrest,9,3\n", "ends before it starts"),
        ("label,start_epoch\nrest,4\n", "is a count"),
        ("label,start\nrest,1,5\n", "more cells"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        spans_of(tmp_path, text)


@example(["a;0"], ",")
@given(
    st.lists(st.from_regex(r'[a-zé][a-z ,;"|]{0,8}[a-z0-9]', fullmatch=True), min_size=1),
    st.sampled_from(",;\t"),
)
def test_any_labels_survive_a_spreadsheet(tmp_path, labels, separator):
    with (tmp_path / "spans.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(label, 30 * index, 30) for index, label in enumerate(labels)]
        csv.writer(file, delimiter=separator).writerows([("label", "start", "duration"), *rows])
    assert read_spans(tmp_path / "spans.csv") == [Marker(t, label, d) for label, t, d in rows]


def test_an_unknown_unit_is_not_taken_for_seconds(tmp_path):
    with pytest.raises(InputError, match="does not know the unit 'TR'"):
        spans_of(tmp_path, "label,start [TR]\nrest,4\n")


def test_a_closing_total_is_no_span_but_an_average_load_is(tmp_path):
    spans = spans_of(tmp_path, "label,start,end\nrest,0,9\naverage load,9,20\nTotal time,0,20\n")
    assert [span.label for span in spans] == ["rest", "average load"]
