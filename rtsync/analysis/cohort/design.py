"""What a cohort lets us compare. Which cells meet depends on who was measured, never on values."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal, NamedTuple

from rtsync.analysis.cohort.measures import Measure

Factor = Literal["span", "condition", "group"]
FEWEST = 3  # people on each side of a test
MOST_LEVELS = 12
ALL_PAIRS = 6  # with more levels, each is compared with the first alone
_LEAST_MS = 0.1  # stands in for 0, which has no logarithm


class Observation(NamedTuple):
    """A row of a table: one recording, or with `span` one label's time in it."""

    person: str
    row: Mapping[str, Any]
    group: str = ""
    condition: str = ""
    span: str = ""


class Value(NamedTuple):
    mean: float  # in the measure's unit; the logarithm for one that is compared by ratio
    noise: float  # the variance that chance alone would give it, where surrogates tell that


Cell = Sequence[Observation]


@dataclass(frozen=True)
class Contrast:
    """`second` against `first`, or against chance where `first` is empty."""

    factor: Factor | Literal["chance"]
    names: tuple[str, str]
    first: Cell
    second: Cell
    within: str = ""  # the span or condition in which groups are compared


class Design:
    def __init__(self, observations: Sequence[Observation]) -> None:
        self.wholes = [one for one in observations if not one.span]
        found: dict[Factor, dict[str, Cell]] = {
            "span": _cells(observations, "span"),
            "condition": _cells(self.wholes, "condition"),
            "group": _cells(self.wholes, "group"),
        }
        self.levels = {factor: _commonest(cells) for factor, cells in found.items()}
        self.omitted = {f: [n for n in found[f] if n not in self.levels[f]] for f in found}

    def contrasts(self) -> Iterator[Contrast]:
        places: list[tuple[str, Cell]] = []
        for factor in ("condition", "span"):
            cells = self.levels[factor]
            yield from (Contrast(factor, (a, b), cells[a], cells[b]) for a, b in _pairs(cells))
            places += cells.items()
        # A mean over conditions would depend on which of them each person has.
        for within, cell in places if self.levels["condition"] else [("", self.wholes), *places]:
            for a, b in _pairs(self.levels["group"]):
                first, second = ([o for o in cell if _same(o.group, name)] for name in (a, b))
                yield Contrast("group", (a, b), first, second, within)

    def against_chance(self) -> Contrast:
        return Contrast("chance", ("chance", "all"), (), self.wholes)


def values(cell: Cell, measure: Measure) -> dict[str, Value]:
    """One value a person, since someone's several recordings are not independent."""
    found = defaultdict(list)
    for one in cell:
        value = one.row.get(measure.column)
        if value is None or not math.isfinite(value):
            continue
        value *= measure.scale
        spread = one.row.get(f"{measure.method}_chance_sd") or 0.0
        found[one.person].append(
            (math.log(max(value, _LEAST_MS)) if measure.by_ratio else value, spread**2)
        )
    return {
        person: Value(sum(v for v, _ in own) / len(own), sum(n for _, n in own) / len(own) ** 2)
        for person, own in found.items()
    }


def _same(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()


def _cells(observations: Cell, factor: Factor) -> dict[str, Cell]:
    """By level, in order of first appearance. `Rest` and `rest` are one."""
    cells: dict[str, list[Observation]] = defaultdict(list)
    for one in observations:
        if name := getattr(one, factor):
            cells[name.casefold()].append(one)
    return {getattr(cell[0], factor): cell for cell in cells.values()}


def _commonest(cells: dict[str, Cell]) -> dict[str, Cell]:
    people = {name: len({one.person for one in cell}) for name, cell in cells.items()}
    # Labels that hardly anyone has would crowd out the rest, unless there are no others.
    shared = [name for name in cells if people[name] >= FEWEST]
    ranked = sorted(shared if len(shared) > 1 else cells, key=lambda name: -people[name])
    return {name: cell for name, cell in cells.items() if name in ranked[:MOST_LEVELS]}


def _pairs(cells: dict[str, Cell]) -> list[tuple[str, str]]:
    pairs = list(combinations(cells, 2))
    return pairs if len(cells) <= ALL_PAIRS else pairs[: len(cells) - 1]
