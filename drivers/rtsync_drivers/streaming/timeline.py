"""The time that a subject's streams have reached, and how a newcomer's stamps fit into it."""

import math

TOLERANCE = 5.0  # seconds by which stamps may differ from the present and still be on its clock
LEAD_MEMORY = 5  # seconds
LONGEST_LEAP = 600.0  # of stamps that come faster than real time


class Timeline:
    """The local LSL clock, plus the lead of streams that are sent faster than real time."""

    def __init__(self) -> None:
        self.origin: float | None = None  # where t = 0
        self._shifts = [0.0]  # from each clock that stamps have been seen on
        self._leads: dict[int, float] = {}  # the greatest in each recent second
        self._lead = 0.0
        self._hurry: tuple[float, float] | None = None  # since which stamp, and how many times

    @property
    def is_racing(self) -> bool:
        return self._lead > TOLERANCE

    def now(self, at: float) -> float:
        return at + self._lead

    def latest(self, at: float) -> float:
        """No sample that arrives at `at` can have been taken after this."""
        return self.now(at) + (LONGEST_LEAP if self.is_racing else 2.0)

    def reach(self, time: float, at: float) -> None:
        """Note that a sample taken at `time` has arrived."""
        second = int(at)
        if second not in self._leads:
            self._leads = {s: lead for s, lead in self._leads.items() if s > second - LEAD_MEMORY}
        self._leads[second] = max(self._leads.get(second, -math.inf), time - at)
        self._lead = max(self._leads.values())

    def known_shift(
        self, stamps: tuple[float, float], window: tuple[float, float], first_try: float
    ) -> float | None:
        """A shift in use under which a span of stamps touches a window of time."""
        for shift in (first_try, *self._shifts):
            if stamps[1] + shift >= window[0] and stamps[0] + shift <= window[1]:
                return shift
        return None

    def add_shift(self, shift: float) -> None:
        """Streams stamped on one foreign clock share a shift, and so stay in step."""
        self._shifts = [0.0, shift, *self._shifts[1:8]]

    def hurry(self, first_stamp: float, stamp: float, time: float) -> None:
        """Note that a sped-up sender, whose stamps keep to the wall clock, has reached `time`."""
        if stamp > first_stamp:
            self._hurry = (first_stamp, (time - first_stamp) / (stamp - first_stamp))

    def nearest(self, stamp: float, at: float) -> float:
        """The time of a marker, on whichever known clock brings it closest to the present."""
        if self._hurry and self.is_racing:
            since, speed = self._hurry
            return min(since + (stamp - since) * speed, self.now(at))
        return min((stamp + shift for shift in self._shifts), key=lambda t: abs(t - self.now(at)))
