import json

import pytest

from rtsync.analysis.cohort.groups import assign_groups, bids_groups
from rtsync.analysis.cohort.members import Member, find_members
from rtsync.errors import InputError

PEOPLE = [Member("007", ("a/007.edf",)), Member("Ann", ("a/Ann.edf",)), Member("x", ("b/x.hea",))]


def tree(top, *names):
    for name in names:
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text("time,ecg,resp\n0,1,2\n0.004,2,3\n")
    return str(top)


def test_a_folder_gives_its_recordings_and_names_what_it_skips(tmp_path):
    top = tree(
        tmp_path,
        *("a.edf", "a.edf.marks.json", "b.hea", "b.dat", "notes.docx", ".hidden/c.edf"),
        *("p1/rest.edf", "p2/rest.edf", "live/signals.xdf", "live/events.jsonl"),
        *("old/a/beats.csv", "out/x.edf"),
    )
    (tmp_path / "old/a/summary.json").write_text(
        json.dumps({"rtsync": "0", "source_id": "", "files": []})
    )
    found = find_members([top, str(tmp_path / "a.edf")], False, [tmp_path / "out"])
    assert [one.name for one in found.members] == ["a", "b", "live", "p1_rest", "p2_rest"]
    assert found.skipped["not a recording"] == [str(tmp_path / "notes.docx")]
    assert str(tmp_path / "b.dat") in found.skipped["parts of a recording, or notes on one"]
    assert found.skipped["results of rtsync analyze"] == [str(tmp_path / "old/a")]


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        find_members([tree(tmp_path, "notes.docx")], False, [])


def test_join_unites_the_files_of_a_folder_that_differ_only_in_their_signal(tmp_path):
    files = ("a_ecg.csv", "a_resp.csv", "b.edf", "b.beats.csv", "c_v1.edf", "c_v2.edf")
    top = tree(tmp_path, *files, "d/ecg.csv", "d/resp.csv")
    found = {one.name: len(one.sources) for one in find_members([top], True, []).members}
    assert found == {"a": 2, "b": 2, "c_v1": 1, "c_v2": 1, "d": 2}


def test_bids_says_whose_a_recording_is_and_in_which_condition(tmp_path):
    runs = [
        f"sub-{who}/ses-{day}/beh/sub-{who}_ses-{day}_task-{task}_recording-{part}_physio.tsv.gz"
        for who, day in (("01", "0301"), ("02", "0412"))
        for task in ("rest", "run")
        for part in ("cardiac", "respiratory")
    ]
    top = tree(tmp_path, *runs, "dataset_description.json", "derivatives/sub-01_physio.tsv.gz")
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tage\tgroup\nsub-01\t30\tcontrol\nsub-02\tn/a\tpatient, old\n"
    )
    members, notices = assign_groups(find_members([top], False, []).members, bids_groups([top]))
    assert [(one.person, one.group, one.condition, len(one.sources)) for one in members] == [
        (person, group, task, 2)
        for person, group in (("sub-01", "control"), ("sub-02", "patient, old"))
        for task in ("rest", "run")
    ]
    assert notices == []


@pytest.mark.parametrize(
    "text",
    [
        "subject,group\n007,a\nAnn,b\nx,n/a\n",
        "Group;Age;File\r\na;3,5;007.edf\r\nb;4;ann.edf\r\n;5;b\\x.hea\r\n;;\r\n",
        "record\tage\tventilation\n7\t1\ta\nANN\t2\tb\nx\t3\n",
        "007,a\nAnn,b\nx,\n",
    ],
)
def test_tables_of_groups_as_people_write_them(tmp_path, text):
    (tmp_path / "groups.csv").write_text(text, encoding="utf-8-sig")
    members, notices = assign_groups(PEOPLE, tmp_path / "groups.csv")
    assert ([one.group for one in members], notices) == (["a", "b", ""], [])


def test_a_table_can_name_people_and_conditions_and_its_mismatches_are_told(tmp_path):
    (tmp_path / "t.csv").write_text("file,subject,condition\n007,p,pre\nAnn,p,post\nBob,q,pre\n")
    members, notices = assign_groups(PEOPLE, tmp_path / "t.csv")
    assert [(one.person, one.condition) for one in members] == [
        ("p", "pre"),
        ("p", "post"),
        ("", ""),
    ]
    assert [notice.rpartition(": ")[2] for notice in notices] == ["x.", "bob."]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a header"),
        ("subject,group\nBob,a\n", "No row"),
        ("subject,group\nAnn,a\nann,b\n", "two different rows"),
        ("subject,sex,site\nAnn,f,north\n", "Call the one with the groups"),
    ],
)
def test_a_table_that_cannot_be_followed_is_refused(tmp_path, text, message):
    (tmp_path / "groups.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        assign_groups(PEOPLE, tmp_path / "groups.csv")


def test_a_bids_recordings_labelled_events_are_its_spans(tmp_path):
    top = tree(tmp_path, "sub-1_task-a_physio.tsv.gz", "sub-2_task-a_physio.tsv.gz")
    (tmp_path / "sub-1_task-a_events.tsv").write_text("onset\tduration\ttrial_type\n")
    (tmp_path / "sub-2_task-a_events.tsv").write_text("onset\tduration\n")
    spans = [one.spans for one in find_members([top], False, []).members]
    assert spans == [tmp_path / "sub-1_task-a_events.tsv", None]


def test_folders_that_link_to_each_other_are_read_once(tmp_path):
    top = tree(tmp_path, "a/x.edf", "b/y.edf")
    (tmp_path / "a/link").symlink_to(tmp_path / "b")
    (tmp_path / "b/link").symlink_to(tmp_path / "a")
    assert [one.name for one in find_members([top], False, []).members] == ["x", "y"]
