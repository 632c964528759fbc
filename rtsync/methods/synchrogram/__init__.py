"""The synchrogram of Bartsch 2007, and the relative phase of Schäfer 1999 at the same beats."""

from pydantic import Field

from rtsync.methods.contract import Method
from rtsync.sections import CommonSettings, Section


class SynchrogramSettings(Section):
    enabled: bool = Field(True, description="Run the method")
    window: float = Field(30, ge=5, le=120, description="τ, centred on each beat")
    delta: float = Field(5, gt=1, le=50, description="δ; the index must reach 1 − 1/δ")
    min_duration: float = Field(30, ge=0, le=3600, description="T; an episode lasts longer")
    max_m: int = Field(3, ge=1, le=4, description="Most breaths in a ratio")


class RelativePhaseSettings(Section):
    window: int = Field(60, ge=20, le=400, description="Running window, in beats")
    bins: int = Field(12, ge=4, le=16, description="Bins of the distribution")
    phase_locking: float = Field(
        0.7, gt=0, lt=1, description="Phase-locking value from which phases count as locked"
    )
    frequency_locking: float = Field(
        0.5, gt=0, le=5, description="Drift of the phase difference below which rates are locked"
    )


class Synchrogram(Method[SynchrogramSettings]):
    name = "synchrogram"
    title = "Synchrogram"
    colour = "#3d9bdc"
    about = "The strict test: do beats keep falling at the same points of the breath?"
    reference = (
        "Bartsch R, Kantelhardt JW, Penzel T, Havlin S (2007). Experimental evidence for phase "
        "synchronization transitions in the human cardiorespiratory system. "
        "Physical Review Letters 98, 054102."
    )

    def threshold(self, settings: CommonSettings) -> float:
        return 1 - 1 / self.own(settings).delta

    def lag(self, settings: CommonSettings, breath: float = 4.0) -> float:
        return (self.own(settings).window / 2 + settings.breathing.settle) / settings.time_scale

    def procedure(self, settings: CommonSettings) -> str:
        own = self.own(settings)
        return (
            "Phase locking of n beats in m breaths was found from the synchrogram (Bartsch et al. "
            f"2007), with a window of {own.window / settings.time_scale:.3g} s, δ = {own.delta:g}, "
            f"m ≤ {own.max_m} and episodes longer than {self.min_duration(settings):.3g} s."
        )


SYNCHROGRAM = Synchrogram()
