"""Fills the template of cohort.html."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any
from urllib.parse import quote

import scipy

import rtsync
from rtsync.analysis.cohort import words
from rtsync.analysis.cohort.cautions import cautions
from rtsync.analysis.cohort.design import Design
from rtsync.analysis.cohort.figures import group_colours, measure_figure
from rtsync.analysis.cohort.groups import some
from rtsync.analysis.cohort.measures import MEASURES
from rtsync.analysis.cohort.records import LEAST_USABLE, PAGE_START, ROLES, Record
from rtsync.analysis.cohort.statistics import ALPHA, Comparison
from rtsync.analysis.report import canvas
from rtsync.analysis.report.page import environment
from rtsync.analysis.report.paragraph import methods_paragraph
from rtsync.analysis.results import Summary
from rtsync.methods import METHODS

_MOST_FINDINGS = 12
_REFERENCES = (
    "Holm S (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6, 65–70.",
    "Virtanen P, Gommers R, Oliphant TE, et al. (2020). SciPy 1.0: fundamental algorithms for "
    "scientific computing in Python. Nature Methods 17, 261–272.",
)


def render(
    records: Sequence[Record],
    design: Design,
    comparisons: Sequence[Comparison],
    examples: Sequence[Summary],
    notices: Sequence[str],
    skipped: Mapping[str, Sequence[str]],
) -> str:
    """`examples` has a summary for each way in which subjects were analysed."""
    used = [record for record in records if not record.left_out]
    found = sorted((one for one in comparisons if one.found), key=lambda one: one.p)
    least = used[0].least_usable if used else LEAST_USABLE
    paragraphs, references = _methods(examples)
    if comparisons:
        paragraphs.append(words.statistics_paragraph(comparisons, least, scipy.__version__))
        references += _REFERENCES
    return PAGE_START + environment(__package__).get_template("cohort.html").render(
        words=words,
        some=some,
        link=partial(quote, safe=""),
        version=rtsync.__version__,
        headline=words.headline(design, comparisons),
        cautions=[*cautions(records, design, comparisons), *notices],
        comparisons=comparisons,
        found=found,
        most_findings=_MOST_FINDINGS,
        records=records,
        used=used,
        roles=[role for role in ROLES if any(getattr(record.member, role) for record in used)],
        people=len({one.person for one in design.wholes}),
        groups={
            name: (colour, len({one.person for one in design.levels["group"][name]}))
            for name, colour in group_colours(design).items()
        },
        methods=[m for m in METHODS if any(r.whole[f"{m.name}_percent"] is not None for r in used)],
        tallies=_tallies(used),
        sections=_sections(design, comparisons),
        skipped=skipped,
        paragraphs=paragraphs,
        references=sorted(set(references)),
    )


def _sections(design: Design, comparisons: Sequence[Comparison]) -> list[dict[str, Any]]:
    sections = []
    with canvas.style():
        for measure in MEASURES:
            own = [one for one in comparisons if one.measure is measure]
            if figure := measure_figure(measure, design, own):
                picture = canvas.embedded(figure)
                sections.append({"measure": measure, "comparisons": own, "picture": picture})
    return sections


def _tallies(used: Sequence[Record]) -> list[dict[str, Any]]:
    """For each method, how many recordings passed their own test against chance."""
    tallies = []
    for method in METHODS:
        rows = [record.whole for record in used if record.whole[f"{method.name}_p"] is not None]
        if rows:
            percent, chance = (
                sum(row[f"{method.name}_{key}"] for row in rows) / len(rows)
                for key in ("percent", "chance")
            )
            above = sum(row[f"{method.name}_p"] <= ALPHA for row in rows)
            tallies.append(
                {
                    "method": method,
                    "tested": len(rows),
                    "above": above,
                    "percent": percent,
                    "chance": chance,
                }
            )
    return tallies


def _methods(examples: Sequence[Summary]) -> tuple[list[str], list[str]]:
    """The fullest paragraph, and then the sentences that hold for only some of the recordings."""
    written = sorted(map(methods_paragraph, examples), key=lambda one: -len(one[0]))
    paragraphs = [text for text, _ in written[:1]]
    for text, _ in written[1:]:
        sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
        if new := [one for one in sentences if not any(one in told for told in paragraphs)]:
            paragraphs.append(f"For some of the recordings: {' '.join(new)}")
    return paragraphs, [reference for _, references in written for reference in references]
