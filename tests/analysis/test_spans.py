from hypothesis import given
from hypothesis import strategies as st

from rtsync.analysis.spans import labelled_spans, pacer_warnings
from rtsync.sources.contract import Marker


def spans(*markers):
    found = labelled_spans([Marker(*marker) for marker in markers], 100)
    return {label: within.tolist() for label, within in found.items()}


def test_plain_markers_last_until_the_next():
    assert spans((10, "rest"), (70, "rest"), (40, "bike")) == {
        "rest": [[10, 40], [70, 100]],
        "bike": [[40, 70]],
    }


def test_plain_markers_are_only_moments_beside_declared_spans():
    assert spans((5, "rest start"), (8, "cough"), (30, "rest end"), (60, "bike start")) == {
        "rest": [[5, 30]],
        "bike": [[60, 100]],
    }


def test_epochs_of_one_stage_are_joined_and_cut_to_the_record():
    assert spans((-10, "N2", 30), (20, "N2", 30), (90, "REM", 30), (120, "W", 30)) == {
        "N2": [[0, 50]],
        "REM": [[90, 100]],
    }


def test_the_pacer_does_not_turn_plain_markers_into_moments():
    assert spans((0, "rest"), (20, "paced 4:1 start"), (50, "paced 4:1 end")) == {
        "rest": [[0, 100]],
        "paced 4:1": [[20, 50]],
    }


def test_only_a_pacer_that_follows_the_heart_is_said_to_make_locking():
    fixed, following = pacer_warnings(["rest", "paced 6/min", "paced 4:1"])
    assert "by itself" in following
    assert "by itself" not in fixed


@given(
    st.lists(
        st.tuples(
            st.floats(-50, 150),
            st.sampled_from(["a", "a start", "a end", "b End", "start", "", "\n"]) | st.text(),
            st.none() | st.floats(-10, 200),
        )
    )
)
def test_any_markers_give_ordered_spans_inside_the_record(markers):
    for label, within in spans(*markers).items():
        edges = [edge for pair in within for edge in pair]
        assert label
        assert label.isprintable()
        assert edges == sorted(set(edges))
        assert 0 <= edges[0] < edges[-1] <= 100


def test_a_stage_lasts_through_events_and_other_markers():
    night = [(0, "Sleep stage W"), (30, "N2"), (40, "apnea", 12), (55, "nurse"), (60, "probe", 5)]
    assert spans(*night, (90, "R")) == {
        "W": [[0, 30]],
        "N2": [[30, 90]],
        "apnea": [[40, 52]],
        "probe": [[60, 65]],
        "R": [[90, 100]],
    }


def test_a_condition_lasts_through_events():
    assert spans((0, "rest"), (10, "cough"), (20, "artifact", 5), (50, "task")) == {
        "rest": [[0, 50]],
        "artifact": [[20, 25]],
        "task": [[50, 100]],
    }


def test_stimuli_and_responses_are_no_sleep_stages():
    assert list(spans((0, "S1"), (10, "R"), (20, "pause"))) == ["S1", "R", "pause"]


def test_letter_case_does_not_part_a_label():
    assert spans((0, "TASK start"), (9, "task end"), (20, "Task", 5)) == {
        "TASK": [[0, 9], [20, 25]]
    }
