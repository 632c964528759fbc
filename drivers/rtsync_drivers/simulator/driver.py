"""`sim:SCENARIO` as a source."""

import math
from collections.abc import Sequence

from rtsync.errors import InputError
from rtsync.sources.contract import WAVEFORMS, Batch, Channel, Choice, Driver, Feed, FeedInfo
from rtsync.sources.roles import assign_roles, require_signals
from rtsync_drivers.simulator.scenarios import find_scenario
from rtsync_drivers.simulator.simulation import LABELS, RATES, UNITS, Simulation, simulate


class SimulatorDriver(Driver):
    """Opens `sim:SCENARIO`, optionally followed by `,seed=N` and `,duration=SECONDS`."""

    def channels(self, sources: Sequence[str], choice: Choice) -> list[Channel]:
        scenario, _, _ = _parse(sources)
        offered = [
            Channel(
                label=LABELS[role],
                number=number,
                origin=f"sim-{scenario}",
                rate=RATES[role],
                unit=UNITS[role],
            )
            for number, role in enumerate(WAVEFORMS, start=1)
        ]
        return assign_roles(offered, choice)[0]

    def open(self, sources: Sequence[str], choice: Choice) -> Feed:
        channels = self.channels(sources, choice)
        notices = require_signals(channels)
        if any(channel.role == "beats" for channel in channels):
            raise InputError("A simulation has an ECG and no list of beats. Leave out --beats.")
        return SimulatedFeed(simulate(*_parse(sources)), channels, notices)


class SimulatedFeed(Feed):
    def __init__(
        self, simulation: Simulation, channels: Sequence[Channel], notices: Sequence[str] = ()
    ) -> None:
        self._simulation = simulation
        self._behind = {
            role: made
            for role in WAVEFORMS
            for made, channel in zip(WAVEFORMS, channels, strict=True)
            if channel.role == role
        }
        self._reached = 0.0
        self.info = FeedInfo(
            name=channels[0].origin,
            rates={role: simulation.rates[made] for role, made in self._behind.items()},
            labels={role: LABELS[made] for role, made in self._behind.items()},
            duration=simulation.duration,
            notices=[*notices, "These signals are simulated."],
        )

    def read(self, until: float) -> Batch | None:
        since, simulation = self._reached, self._simulation
        if since >= simulation.duration:
            return None
        until = self._reached = min(max(until, since), simulation.duration)
        samples = {
            role: simulation.signals[self._behind[role]][
                math.ceil(since * rate) : math.ceil(until * rate)
            ]
            for role, rate in self.info.rates.items()
        }
        markers = [marker for marker in simulation.markers if since <= marker.t < until]
        return Batch(until=until, samples=samples, markers=markers)


def _parse(sources: Sequence[str]) -> tuple[str, float | None, int]:
    """The scenario, the duration and the seed."""
    if len(sources) > 1:
        raise InputError(f"One subject takes one scenario, but got {', '.join(sources)}.")
    scenario, *options = sources[0].partition(":")[2].split(",")
    find_scenario(scenario)
    given = dict(option.strip().partition("=")[::2] for option in options)
    try:
        duration = float(given.pop("duration")) if "duration" in given else None
        seed = int(given.pop("seed", 0))
        if not given:
            return scenario.strip().lower(), duration, seed
    except ValueError:
        pass
    raise InputError(
        f"Cannot read the options in {sources[0]}. The choices are seed and duration, "
        f"as in sim:{scenario},seed=3,duration=1800."
    )
