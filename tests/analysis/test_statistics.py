import numpy as np
import pytest
from scipy import stats

from benchmarks.cohort_statistics import Plan, share_found
from rtsync.analysis.cohort.design import Design, Observation
from rtsync.analysis.cohort.statistics import compare, holm
from rtsync.analysis.cohort.words import finding, headline

REST = [61.0, 72.5, 66.0, 80.0, 58.5, 69.0]
EXERCISE = [95.0, 99.0, 104.5, 118.0, 90.0, 93.5]


def observed(values, column="heart_rate", first=0, more=(), **cell):
    return [
        Observation(f"p{person}", {column: value, "usable": 300, **dict(more)}, **cell)
        for person, value in enumerate(values, first)
    ]


def made(*cells):
    return compare(Design([one for cell in cells for one in cell]))


def test_conditions_of_the_same_people_get_scipys_paired_test():
    design = Design(observed(REST, condition="rest") + observed(EXERCISE, condition="exercise"))
    [one] = compare(design)
    expected = stats.ttest_rel(EXERCISE, REST)
    assert (one.test, one.people, one.found) == ("paired", (6, 6), True)
    assert (one.t, one.p, one.low, one.high) == pytest.approx(
        (expected.statistic, expected.pvalue, *expected.confidence_interval())
    )
    assert headline(design, [one]) == "Heart rate was higher in “exercise” than in “rest”."
    assert "100 against 67.8 /min, a difference of +32.2 /min (95 % CI 26.1 to" in finding(one)


@pytest.mark.parametrize(("few", "test"), [([70, 71, 72], "Student"), ([50, 80, 130], "Welch")])
def test_groups_get_the_more_cautious_unpaired_test(few, test):
    [one] = made(observed(REST, group="a"), observed(few, first=10, group="b"))
    both = [stats.ttest_ind(few, REST, equal_var=same).pvalue for same in (True, False)]
    assert (one.test, one.p) == (test, pytest.approx(max(both)))


def test_a_persons_recordings_count_once():
    a, b = observed(REST, group="a"), observed(EXERCISE, first=10, group="b")
    [once], [often] = made(a, b), made(a * 5, b * 3)
    assert (often.people, often.p) == ((6, 6), pytest.approx(once.p))


def test_groups_of_the_same_people_are_paired():
    [one] = made(observed(REST, group="before"), observed(EXERCISE, group="after"))
    assert one.test == "paired"


def test_a_missing_value_takes_its_partner_out_of_the_pair():
    [one] = made(observed([None, *REST[1:]], span="a"), observed(EXERCISE[:-1], span="b"))
    assert one.people == (4, 4)
    assert one.p == pytest.approx(stats.ttest_rel(EXERCISE[1:-1], REST[1:-1]).pvalue)


def test_labels_that_differ_in_case_are_one_condition():
    rest = observed(REST[:3], span="Rest") + observed(REST[3:], first=3, span="rest")
    [one] = made(rest, observed(EXERCISE, span="run"))
    assert (one.contrast.names, one.people) == (("Rest", "run"), (6, 6))


def test_skewed_measures_are_compared_by_ratio():
    values = np.array(REST) / 1000
    halved = values * np.tile([0.4, 0.5, 0.625], 2)
    [one] = made(observed(values, "rmssd", span="a"), observed(halved, "rmssd", span="b"))
    assert (one.effect, one.means[0]) == pytest.approx((0.5, stats.gmean(REST)))
    assert one.low < 0.5 < one.high < 1


@pytest.mark.parametrize("second", [EXERCISE[:2], [value + 5 for value in REST]])
def test_two_people_or_one_and_the_same_difference_make_no_test(second):
    design = Design(observed(REST, condition="a") + observed(second, condition="b"))
    assert compare(design) == []
    assert "nothing was compared" in headline(design, [])


def test_falling_short_of_a_rare_coincidence_is_no_effect():
    # Nobody had an episode. In one condition, a few surrogates of everybody did.
    none = observed([0.0] * 6, "lambda_excess", span="awake")
    short = [-1.0, -1.2, -0.9, -1.1, -1.0, -0.8]
    naive, informed = (
        made(none, observed(short, "lambda_excess", more=more, span="asleep"))[0]
        for more in ({}, {"lambda_chance_sd": 4.0})
    )
    assert (naive.found, informed.found) == (True, False)


def test_many_spans_are_each_compared_with_the_first_and_rare_ones_not_at_all():
    rng = np.random.default_rng(0)
    cells = [observed(rng.normal(70, 5, 4), span=f"trial {n}") for n in range(200)]
    names = [one.contrast.names for one in made(observed([70], span="sneeze"), *cells)]
    assert names == [("trial 0", f"trial {n}") for n in range(1, 12)]


def test_a_cohort_without_conditions_is_compared_with_chance():
    design = Design(observed(REST, "lambda_excess"))
    [one] = compare(design)
    assert one.p == pytest.approx(stats.ttest_1samp(REST, 0).pvalue)
    assert "the lambda method found more locking" in headline(design, [one])


def test_holms_correction():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_few_cohorts_without_an_effect_report_one_and_a_planted_one_is_found():
    plan = Plan((12,), 2, steadier=True)
    assert share_found(plan, 120) <= 0.075
    assert share_found(plan, 10, planted=1.5) >= 0.9
