"""The index λ of Kenwright 2008."""

from pydantic import Field

from rtsync.methods.contract import Method
from rtsync.sections import CommonSettings, Section


class LambdaSettings(Section):
    enabled: bool = Field(True, description="Run the method")
    readings: int = Field(10, ge=2, le=20, description="Readings of the heart's phase a breath")
    breaths_m1: int = Field(6, ge=2, le=24, description="Window for n:1, in breaths")
    breaths_m2: int = Field(8, ge=4, le=24, multiple_of=2, description="Window for n:2")
    threshold: float = Field(0.95, gt=0, lt=1, description="λ must exceed this")
    ratio_tolerance: float = Field(
        0.25, gt=0, le=1, description="Greatest distance of beats per breath from n/m"
    )
    min_duration: float = Field(20, ge=0, le=3600, description="An episode lasts longer")


class Lambda(Method[LambdaSettings]):
    name = "lambda"
    title = "Lambda"
    colour = "#cc79a7"
    about = "A lenient test of locking over a few breaths. Coincidence often passes it."
    reference = (
        "Kenwright DA, Bahraminasab A, Stefanovska A, McClintock PVE (2008). The effect of "
        "low-frequency oscillations on cardio-respiratory synchronization. "
        "European Physical Journal B 65, 425–433."
    )

    def threshold(self, settings: CommonSettings) -> float:
        return self.own(settings).threshold

    def lag(self, settings: CommonSettings, breath: float = 4.0) -> float:
        return (self.own(settings).breaths_m1 / 2 + 1) * breath

    def procedure(self, settings: CommonSettings) -> str:
        own = self.own(settings)
        return (
            f"The index λ (Kenwright et al. 2008) was taken over {own.breaths_m1} breaths for n:1 "
            f"and {own.breaths_m2} for n:2; an episode had λ > {own.threshold:g} for over "
            f"{self.min_duration(settings):.3g} s."
        )


LAMBDA = Lambda()
