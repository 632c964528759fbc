"""What a look at a chosen channel means: whether it fits its role, and what to say if not."""

from collections.abc import Sequence

from rtsync.limits import MIN_PULSE_BEAT_RATE, MIN_RATES
from rtsync.presets import PRESETS
from rtsync.sources.channel_names import is_arterial, is_vague_pulse
from rtsync.sources.contract import Channel, UnclearChoiceError, Waveform
from rtsync.sources.looks import Glimpse
from rtsync.sources.roles import guess_role
from rtsync_drivers.files.recording import Part, Signal

_NOISE = {"ecg": 0.2, "resp": 0.15, "pulse": 0.5}  # scores that noise stays under
_FAIR, _CLEAR = 0.5, 0.8
_SHORTEST = 10.0  # seconds of an adult in which a rhythm has to show
_RHYTHMS = {"ecg": "heartbeat", "resp": "breathing", "pulse": "pulse wave"}
_HEART = [rate for preset in PRESETS.values() for rate in preset.heart_rates]
_BREATHS = [rate for preset in PRESETS.values() for rate in preset.breath_rates]
_MARGIN = 1.4  # by which a rhythm has to miss those of every preset to be impossible
_SLOWEST_WAVE = 6.0  # samples a second that can show an adult's pulse wave


class Review:
    def __init__(self, role: Waveform, channel: Channel, signal: Signal, time_scale: float) -> None:
        self.role, self.channel = role, channel
        self._signal, self._time_scale = signal, time_scale
        self._glimpse = self._glimpse_as(role)
        self._look = self._glimpse.look()

    @property
    def score(self) -> float:
        # A dead breathing sensor can still pick up the heart, or a fan.
        is_other_rhythm = self.role == "resp" and (self._look.rate or 0) > 60 * self._time_scale
        return (
            self._look.score / 2 if is_other_rhythm or self.is_no_waveform() else self._look.score
        )

    def is_dead(self) -> bool:
        is_long = self._signal.duration * self._time_scale >= _SHORTEST
        is_noise = is_long and not self._look.rate and self._look.score < _NOISE[self.role]
        # A pulse signal sampled slowly, or a mean pressure, still has its slow waves.
        return self._look.is_flat or (is_noise and not self._serves_slow_waves())

    def is_no_waveform(self) -> bool:
        """Oximeters and monitors call a heart rate `Pulse`."""
        if self.role != "pulse":
            return self._glimpse.is_stepped() and self._glimpse.level() > min(_BREATHS)
        if self._look.is_flat or is_arterial(self.channel):
            return False
        is_a_rate = min(_HEART) <= self._glimpse.level() <= 250 * self._time_scale
        if not (is_vague_pulse(self.channel) or (is_a_rate and not self._serves_slow_waves())):
            return False
        is_noisy_rate = is_a_rate and is_vague_pulse(self.channel) and not self._look.rate
        return is_noisy_rate or not self._glimpse.swings_with_each_beat()

    def gives_beats(self) -> bool:
        return self.score >= _CLEAR and self._signal.rate >= MIN_PULSE_BEAT_RATE

    def is_ecg(self) -> bool:
        is_sharp = self._signal.rate >= MIN_RATES["ecg"] and self._glimpse.is_sharp()
        return is_sharp and self._glimpse_as("ecg").look().score >= _FAIR

    def is_pulse_wave(self) -> bool:
        """For a channel taken as the ECG. One that is named so is believed."""
        has_no_spikes = self._glimpse.is_round() or (
            self._glimpse.is_noisy() and self.score < _FAIR
        )
        if guess_role(self.channel) == "ecg" or not has_no_spikes:
            return False
        return self._glimpse_as("pulse").look().score >= _CLEAR

    def fault(self) -> str:
        if self._look.is_flat:
            return "is flat"
        if self.is_no_waveform():
            rhythm = "breathing" if self.role == "resp" else "heart"
            return f"is no waveform, and may be a {rhythm} rate"
        return f"shows {'no' if self.is_dead() else 'too little'} clear {_RHYTHMS[self.role]}"

    def doubts(self, label: str, assumption: str | None, parts: Sequence[Part]) -> list[str]:
        """Refuses where the timing rests on an `assumption` that the rhythm proves wrong."""
        name, rate = f"{label} of {self.channel.origin}", self._look.rate
        if self.is_dead() or self.is_no_waveform():
            return [
                f"{name} {self.fault()}. Check the sensor, or choose another channel with "
                f"--{self.role}."
            ]
        known = _BREATHS if self.role == "resp" else _HEART
        is_possible = min(known) / _MARGIN <= (rate or 0) <= max(known) * _MARGIN
        if not rate or is_possible or self._serves_slow_waves():
            if self.role == "ecg" and self._glimpse.is_round():
                return [
                    f"{name} has no sharp beats. If it is a pulse wave, choose it with --pulse."
                ]
            return []
        problem = (
            f"At {self._signal.rate:g} Hz, {name} has {rate:.0f} "
            f"{'breaths' if self.role == 'resp' else 'beats'} a minute, which no body has."
        )
        # A few large artifacts can pass for a slow heart, but nothing for so fast a one.
        if assumption is None or rate < max(known):
            return [f"{problem} Check its sampling rate and the choice of channels."]
        durations = [contents.duration for other, contents in parts if other != self.channel.origin]
        equal = self._signal.length / max(durations) if any(durations) else None
        hint = f" At {equal:.4g} Hz it would last as long as the other signals." if equal else ""
        raise UnclearChoiceError(
            f'{problem} {assumption} Give its true rate with --rate "{self.channel.origin}=HZ".'
            f"{hint}"
        )

    def _serves_slow_waves(self) -> bool:
        is_slow = self._signal.rate < _SLOWEST_WAVE * self._time_scale
        return self.role == "pulse" and (is_slow or is_arterial(self.channel))

    def _glimpse_as(self, role: Waveform) -> Glimpse:
        signal = self._signal
        return Glimpse(role, signal.read, signal.length, signal.rate, self._time_scale)
