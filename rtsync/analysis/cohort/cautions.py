"""What a reader of a cohort's report has to know before believing it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

from rtsync.analysis.cohort.design import ALL_PAIRS, FEWEST, MOST_LEVELS, Design
from rtsync.analysis.cohort.groups import some
from rtsync.analysis.cohort.records import Record
from rtsync.analysis.cohort.statistics import Comparison
from rtsync.analysis.cohort.words import contrast_name
from rtsync.analysis.wording import length

FEW = 8  # people, with whom only a very large effect can show
_UNEQUAL = 2.0  # times as long
_BY_LENGTH = ("sdnn", "heart_to_breath_strength")


def cautions(
    records: Sequence[Record], design: Design, comparisons: Sequence[Comparison]
) -> Iterator[str]:
    used = [record for record in records if not record.left_out]
    if doubted := [record.folder for record in used if record.warnings]:
        yield (
            f"The signals or rates of {some(doubted)} are in doubt, and so are their results. "
            "They are included; the table of recordings says why."
        )
    if pulses := [record.folder for record in used if record.whole["beats_from"] == "pulse"]:
        whose = "all subjects" if len(pulses) == len(used) else some(pulses)
        yield (
            f"The beats of {whose} are pulse beats. Breathing moves a pulse's travel time, so RSA, "
            "RMSSD and coupling are not comparable with those from an ECG."
        )
    if len(presets := [*dict.fromkeys(record.whole["preset"] for record in used)]) > 1:
        yield f"The subjects were analysed with different presets: {some(presets)}."
    if any(record.pacer_led for record in used):
        yield (
            "A pacer that follows the heart produces locking by itself. Such spans, and whole "
            "recordings that have one, are left out of the comparisons of locking."
        )
    if comparisons and (fewest := max(min(one.people) for one in comparisons)) < FEW:
        yield (
            f"With only {fewest} people on a side, none but a very large effect can show, "
            "and the tests lean on the values being bell-shaped."
        )
    yield from _counted_twice(used)
    yield from _unequal_lengths(comparisons)
    for factor, names in design.omitted.items():
        if names:
            yield (
                f"Only the tables have the {factor}s {some(names)}. The report takes up to "
                f"{MOST_LEVELS} that at least {FEWEST} people share."
            )
        if len(levels := [*design.levels[factor]]) > ALL_PAIRS:
            yield f"With {len(levels)} {factor}s, each is compared with “{levels[0]}” alone."


def _counted_twice(used: Sequence[Record]) -> Iterator[str]:
    alike = defaultdict(list)
    for record in (record for record in used if not record.member.person):
        numbers = (record.whole[key] or 0 for key in ("duration", "heart_rate", "sdnn"))
        alike["have the same subject's name", record.subject].append(record.folder)
        alike["give the same numbers", "{:.0f} {:.4f} {:.5f}".format(*numbers)].append(
            record.folder
        )
    twins = [(why, names) for (why, _), names in alike.items() if len(names) > 1]
    for why, names in twins[:2]:
        yield (
            f"{some(names)} {why}, but count as different people. If they are one, p is too "
            "small: give them one name in a person column of --groups."
        )


def _unequal_lengths(comparisons: Sequence[Comparison]) -> Iterator[str]:
    for one in comparisons:
        if one.found and one.measure.column in _BY_LENGTH:
            cells = (one.contrast.first, one.contrast.second)
            short, long = sorted(median(o.row["usable"] for o in cell) for cell in cells)
            if long > _UNEQUAL * short:
                yield (
                    f"{one.measure.title} depends on the length of the signal, and "
                    f"{contrast_name(one.contrast)} "
                    f"compares about {length(short)} with {length(long)}."
                )
                return
