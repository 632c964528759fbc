"""Locking of the 0.1 Hz rhythms of heart rate and pulse, after Karavaev 2009."""

from pydantic import Field

from rtsync.methods.contract import Method
from rtsync.sections import CommonSettings, Section

THRESHOLD = 0.8  # the index is scaled to it, as for the synchrogram


class SlowWaveSettings(Section):
    enabled: bool = Field(True, description="Run the method when there is a pulse signal")
    low: float = Field(0.05, ge=0.02, le=0.09, description="Lower edge of the band, in Hz")
    high: float = Field(0.15, ge=0.1, le=0.5, description="Upper edge of the band, in Hz")
    filter_length: float = Field(60, ge=20, le=120, description="Twice the filter's lag")
    window: float = Field(13, ge=2, le=60, description="b, over which the slope is fitted")
    max_slope: float = Field(0.01, gt=0, le=0.1, description="a, in cycles a second")
    min_duration: float = Field(16, ge=0, le=3600, description="l; an episode lasts longer")
    bridge_ectopic: bool = Field(True, description="Interpolate R-R over ectopic beats")


class SlowWave(Method[SlowWaveSettings]):
    name = "slow_wave"
    title = "Slow wave"
    colour = "#a8a324"
    about = "Do the 0.1 Hz swings of heart rate and of the pulse signal keep in step?"
    reference = (
        "Karavaev AS, Prokhorov MD, Ponomarenko VI, et al. (2009). Synchronization of "
        "low-frequency oscillations in the human cardiovascular system. Chaos 19, 033112."
    )
    partner = "pulse"
    rhythms = "The 0.1 Hz rhythms of heart rate and pulse"
    has_ratio = False
    symbol = "S"
    caveat = (
        "A slow-wave episode is a plateau in the phase difference. S depends strongly on the "
        "sensor and on the slope threshold, so compare it with its own chance value, or with "
        "recordings made the same way. Published group values are not norms for it."
    )
    detail = "phase_difference"
    detail_title = "phase difference of heart rate and pulse near 0.1 Hz"

    def threshold(self, settings: CommonSettings) -> float:
        return THRESHOLD

    def lag(self, settings: CommonSettings, breath: float = 4.0) -> float:
        own = self.own(settings)
        return (own.filter_length + own.window) / 2 / settings.time_scale

    def procedure(self, settings: CommonSettings) -> str:
        own, scale = self.own(settings), settings.time_scale
        return (
            f"R-R intervals and the pulse signal were filtered to {own.low * scale:.3g}–"
            f"{own.high * scale:.3g} Hz (Karavaev et al. 2009); in an episode, the slope of their "
            f"phase difference over {own.window / scale:.3g} s stayed within "
            f"{own.max_slope * scale:.3g} cycles/s for over {self.min_duration(settings):.3g} s."
        )

    def rotation_note(self, settings: CommonSettings) -> str:
        fewest = 60 * self.own(settings).high * settings.time_scale
        return (
            f"For the slow wave, stretches with fewer than {fewest:.0f} breaths a minute are not "
            "shifted. Such breathing drives heart rate and pulse alike, so any locking in them "
            "counts as chance."
        )


SLOW_WAVE = SlowWave()
