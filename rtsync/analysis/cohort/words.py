"""A cohort's findings in plain words."""

import math
from collections.abc import Sequence

from rtsync.analysis.cohort.design import FEWEST, Contrast, Design
from rtsync.analysis.cohort.statistics import ALPHA, Comparison
from rtsync.analysis.wording import length, p_value
from rtsync.methods import BY_NAME

_MOST_NAMED = 3


def headline(design: Design, comparisons: Sequence[Comparison]) -> str:
    people = len({one.person for one in design.wholes})
    if not people:
        return "No recording had enough usable signal, so nothing was compared."
    if not comparisons:
        why = (
            f"a test needs {FEWEST} people on each side"
            if people < FEWEST or any(design.contrasts())
            else "there are no conditions or groups"
        )
        return f"{_people(people)} measured, but nothing was compared: {why}."
    found = [one for one in comparisons if one.found]
    if comparisons[0].contrast.factor == "chance":
        return _against_chance(design, comparisons, people)
    if not found:
        return f"No measure differed {_between(comparisons)} by more than chance explains."
    contrast = min(found, key=lambda one: one.p).contrast
    own = sorted((one for one in found if one.contrast is contrast), key=lambda one: one.p)
    ways = {
        way: _listed([one.measure.name for one in own[:_MOST_NAMED] if _way(one) == way])
        for way in dict.fromkeys(map(_way, own[:_MOST_NAMED]))
    }
    verb = "were" if sum(_way(one) == _way(own[0]) for one in own[:_MOST_NAMED]) > 1 else "was"
    first, *other = ways.items()
    claim = f"{first[1]} {verb} {first[0]}" + "".join(f", and {n} {way}," for way, n in other)
    rest = len(found) - len(own[:_MOST_NAMED])
    more = f" {rest} more difference{'s are' if rest > 1 else ' is'} beyond chance." if rest else ""
    return f"{claim[0].upper()}{claim[1:]} {_where(contrast)}.{more}"


def finding(one: Comparison) -> str:
    """A sentence for a paper."""
    measure, (first, second) = one.measure, one.means
    people = one.people[0] if one.test == "paired" else " and ".join(map(str, one.people[::-1]))
    numbers = f"95 % CI {interval(one)}; {people} people; corrected p {p_text(one.corrected)}"
    if one.contrast.factor == "chance":
        return f"{measure.title} averaged {effect(one)} ({numbers})."
    return (
        f"{measure.title} was {_way(one)} {_where(one.contrast)}: {number(second)} against "
        f"{f'{number(first)} {measure.unit}'.strip()}, "
        f"a {'ratio' if measure.by_ratio else 'difference'} of {effect(one)} ({numbers})."
    )


def contrast_name(contrast: Contrast) -> str:
    if contrast.factor == "chance":
        return "against chance"
    within = f", in {contrast.within}" if contrast.within else ""
    return f"{contrast.names[1]} against {contrast.names[0]}{within}"


def effect(one: Comparison) -> str:
    if one.measure.by_ratio:
        return number(one.effect)
    return f"{'+' * bool(one.effect > 0)}{number(one.effect)} {one.measure.unit}".strip()


def interval(one: Comparison) -> str:
    return f"{number(one.low)} to {number(one.high)}"


def number(value: float | None) -> str:
    """Three digits that count, and no more than four decimals."""
    if value is None:
        return "–"
    decimals = min(max(2 - math.floor(math.log10(abs(value))), 0), 4) if value else 0
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def p_text(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"= {p_value(p)}"


def statistics_paragraph(comparisons: Sequence[Comparison], least: float, scipy: str) -> str:
    tests = {one.test for one in comparisons}
    sentences = {
        f"Recordings and spans with less than {length(least)} of usable signal were left out, and "
        "a person's recordings of one condition were averaged.": True,
        "Locking was taken as the percent of time in episodes less its mean over the surrogates, "
        "with a standard error no smaller than the surrogates imply.": any(
            one.measure.method for one in comparisons
        ),
        "Heart-to-breath coupling was not compared where the rhythms were largely locked.": any(
            one.measure.column == "heart_to_breath_strength" for one in comparisons
        ),
        "RSA, RMSSD and SDNN were compared on logarithms, and are given as geometric means and "
        "their ratio.": any(one.measure.by_ratio for one in comparisons),
        "Measurements of the same people were compared by paired t-tests.": "paired" in tests,
        "Different people were compared by Welch's or Student's t-test, whichever gave the larger "
        "p.": bool(tests - {"paired"}),
        f"Tests were two-sided (SciPy {scipy}; Virtanen et al. 2020), and p was corrected for all "
        f"{len(comparisons)} of them by Holm's method (Holm 1979). The 95 % confidence intervals "
        "are not corrected.": True,
    }
    return " ".join(sentence for sentence, holds in sentences.items() if holds and comparisons)


def _against_chance(design: Design, comparisons: Sequence[Comparison], people: int) -> str:
    above = [one.measure.method for one in comparisons if one.found and one.effect > 0]
    if above:
        by = f"{_listed([BY_NAME[name].title.lower() for name in above])} method"
        by += "s" * (len(above) > 1)
        return f"Over {people} people, the {by} found more locking than coincidence explains."
    method = BY_NAME[comparisons[0].measure.method]
    own = [p for one in design.wholes if (p := one.row[f"{method.name}_p"]) is not None]
    return (
        f"Over {people} people, mean locking could not be told from coincidence. "
        f"{sum(p <= ALPHA for p in own)} of {len(own)} recordings passed the "
        f"{method.title.lower()} test on their own."
    )


def _way(one: Comparison) -> str:
    return "higher" if one.t > 0 else "lower"


def _where(contrast: Contrast) -> str:
    within = f", during “{contrast.within}”" if contrast.within else ""
    return f"in “{contrast.names[1]}” than in “{contrast.names[0]}”{within}"


def _between(comparisons: Sequence[Comparison]) -> str:
    pairs = {one.contrast.names for one in comparisons}
    if len(pairs) == 1:
        return "between “{}” and “{}”".format(*pairs.pop())
    kinds = {"groups" if one.contrast.factor == "group" else "conditions" for one in comparisons}
    return f"between the {' or '.join(sorted(kinds))}"


def _people(count: int) -> str:
    return "One person was" if count == 1 else f"{count} people were"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
