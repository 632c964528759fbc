"""Which part of a run the operator is looking at."""

from dataclasses import dataclass

SPANS = (60, 120, 180, 300, 600, 1200, 1800)


@dataclass
class View:
    cursor: float | None = None  # the moment looked at; None follows the signal
    zoom: float = 180  # the span in an adult's seconds
    scale: float = 1.0  # how many times faster the body is
    m: int | None = None  # breaths in the synchrogram; None follows the episode
    details: bool = False

    @property
    def span(self) -> float:
        return self.zoom / self.scale

    def moment(self, now: float) -> float:
        return now if self.cursor is None else min(self.cursor, now)

    def interval(self, now: float) -> tuple[float, float]:
        end = now if self.cursor is None else min(now, self.cursor + self.span / 2)
        start = max(0.0, end - self.span)
        return start, start + self.span

    def look_at(self, t: float, now: float) -> None:
        self.cursor = None if t >= now else max(0.0, t)

    def scroll(self, spans: float, now: float) -> None:
        self.look_at(self.moment(now) + spans * self.span, now)

    def zoom_in(self) -> None:
        self.zoom = max((each for each in SPANS if each < self.zoom), default=SPANS[0])

    def zoom_out(self) -> None:
        self.zoom = min((each for each in SPANS if each > self.zoom), default=SPANS[-1])

    def fit(self, now: float) -> None:
        """Show as much of a finished run as one screen can."""
        self.zoom = min(max(now * self.scale, SPANS[0]), SPANS[-1])

    def choose_m(self, m: int) -> None:
        self.m = None if m == self.m else m

    def toggle_details(self) -> None:
        self.details = not self.details
