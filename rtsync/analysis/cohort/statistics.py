"""Effects, intervals and t-tests for every contrast and measure, corrected as one family."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import stats

from rtsync.analysis.cohort.design import FEWEST, Contrast, Design, Value, values
from rtsync.analysis.cohort.measures import MEASURES, Measure
from rtsync.arrays import Floats

ALPHA = 0.05
Test = Literal["paired", "Welch", "Student"]


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The effect is second minus first, or second over first for a measure compared by ratio."""

    measure: Measure
    contrast: Contrast
    test: Test
    people: tuple[int, int]
    means: tuple[float, float]
    effect: float
    low: float
    high: float
    t: float
    df: float
    p: float
    corrected: float = math.nan

    @property
    def found(self) -> bool:
        return self.corrected <= ALPHA


def compare(design: Design) -> list[Comparison]:
    """A cohort with nothing to compare within itself has its locking compared with chance."""
    tested = [measure for measure in MEASURES if measure.tested]
    made = _tests(tested, list(design.contrasts())) or _tests(
        [measure for measure in tested if measure.method], [design.against_chance()]
    )
    corrected = holm([one.p for one in made])
    return [replace(one, corrected=float(p)) for one, p in zip(made, corrected, strict=True)]


def holm(p: Sequence[float]) -> Floats:
    """Holm's correction, which holds however the tests depend on each other."""
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(np.array(p)[order] * np.arange(len(p), 0, -1))
    return corrected.clip(max=1)


def _tests(measures: Iterable[Measure], contrasts: Sequence[Contrast]) -> list[Comparison]:
    return [one for m in measures for contrast in contrasts if (one := _test(m, contrast))]


def _test(measure: Measure, contrast: Contrast) -> Comparison | None:
    paired, *sides = _sides(measure, contrast)
    if min(map(len, sides)) < FEWEST:
        return None
    (first, first_noise), (second, second_noise) = (np.array(side).T for side in sides)
    spread = np.ptp(second - first) if paired else np.ptp(first) + np.ptp(second)
    if spread <= 1e-9 * max(abs(first).max(), abs(second).max()):
        return None  # nobody differs from anybody, which leaves no measure of doubt
    test, result = _t_test(first, second, paired)
    effect, df = second.mean() - first.mean(), float(result.df)
    critical = stats.t.isf(ALPHA / 2, df)
    # Coincidence gives rare, long episodes. A few people seldom include one, so each falls a
    # little short of chance, and all alike. The surrogates know the true spread.
    error = max(
        (result.confidence_interval(1 - ALPHA).high - effect) / critical,
        math.sqrt(first_noise.mean() / len(first) + second_noise.mean() / len(second)),
    )
    shown = math.exp if measure.by_ratio else float
    return Comparison(
        measure=measure,
        contrast=contrast,
        test=test,
        people=(len(first), len(second)),
        means=(shown(first.mean()), shown(second.mean())),
        effect=shown(effect),
        low=shown(effect - critical * error),
        high=shown(effect + critical * error),
        t=float(effect / error),
        df=df,
        p=float(2 * stats.t.sf(abs(effect) / error, df)),
    )


def _t_test(first: Floats, second: Floats, paired: bool) -> tuple[Test, Any]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one side is constant
        if paired:
            return "paired", stats.ttest_rel(second, first)
        welch, student = (stats.ttest_ind(second, first, equal_var=same) for same in (False, True))
    # With 5 people against 20, Welch's test alone gives several times too many small p values,
    # and Student's does so when the 5 vary more. The more cautious of the two does neither.
    return ("Welch", welch) if welch.pvalue >= student.pvalue else ("Student", student)


def _sides(measure: Measure, contrast: Contrast) -> tuple[bool, list[Value], list[Value]]:
    """Nobody may be on both sides of an unpaired test, or on one side only of a paired one."""
    first, second = values(contrast.first, measure), values(contrast.second, measure)
    if contrast.factor == "chance":
        first = dict.fromkeys(second, Value(0.0, 0.0))
    both = [person for person in first if person in second]
    apart = [[v for p, v in a.items() if p not in b] for a, b in ((first, second), (second, first))]
    if len(both) >= min(map(len, apart)):
        return True, [first[p] for p in both], [second[p] for p in both]
    return False, apart[0], apart[1]
