"""The methods of an analysis in a paragraph, ready for a paper."""

from rtsync.analysis.results import Summary
from rtsync.methods import BY_NAME
from rtsync.settings import Settings

SURROGATES = {
    "rotation": "the R-R intervals were rotated in time against the other signal, by 10 to 90 % of "
    "the record",
    "shuffle": "the intervals between beats, and those between breaths, were shuffled",
    "fourier": "the Fourier phases were made random",
    "subjects": "the heartbeats were those of another subject of the cohort",
}
_BEATS = {
    "ecg": "R peaks were found in the ECG by a causal detector.",
    "pulse": "Beats were found in the pulse signal by a causal detector, without an ECG, so their "
    "intervals include breathing's effect on the pulse's travel time.",
    "list": "Beat times were taken as given.",
}
_SCHAFER = (
    "Schäfer C, Rosenblum MG, Abel HH, Kurths J (1999). Synchronization in the human "
    "cardiorespiratory system. Physical Review E 60, 857–870."
)
_COUPLING = (
    "Galletly DC, Larsen PD (1997). Cardioventilatory coupling during anaesthesia. "
    "British Journal of Anaesthesia 79, 35–40.",
    "Kralemann B, Cimponeriu L, Rosenblum M, Pikovsky A, Mrowka R (2008). Phase dynamics of "
    "coupled oscillators reconstructed from data. Physical Review E 77, 066205.",
)


def methods_paragraph(summary: Summary) -> tuple[str, list[str]]:
    """The text and its references. It holds none of the subject's results, so it suits a cohort."""
    settings = Settings(**summary["settings"])
    scale, band = settings.time_scale, settings.breathing
    methods = [BY_NAME[name] for name in summary["methods"]]
    references = [method.reference for method in methods]
    faster = f", in which times are {scale:g} times shorter than for an adult" * (scale != 1)
    sentences = [
        f"Recordings were analysed with rtsync {summary['rtsync']}, with the preset "
        f"“{settings.preset}”{faster}.",
        _BEATS[summary["beats_from"]],
        "Intervals next to a premature beat were left out of RMSSD and SDNN.",
        "Signal that was missing, flat, clipped, noisy or marked as bad was left out.",
    ]
    if "resp" in summary["channels"]:
        references.append(_SCHAFER)
        sentences.append(
            f"The phase of breathing was that of the analytic signal (Schäfer et al. 1999) in the "
            f"band {band.low * scale:.3g}–{band.high * scale:.3g} Hz, widened for fast breathing "
            f"and estimated causally with a lag of {band.settle / scale:.3g} s. Respiratory sinus "
            "arrhythmia (RSA) was the range of the normal R-R intervals within a breath."
        )
    sentences += [method.procedure(settings) for method in methods]
    if methods:
        sentences.append(_chance(settings))
    if "coupling" in summary:
        references += _COUPLING
        sentences.append(
            "For coupling from breath to heart, successive differences of the R-R intervals were "
            "fitted with two harmonics of the breathing phase, corrected for its waveform "
            "(Kralemann et al. 2008); the strength is the first harmonic's swing from peak to "
            "peak. Coupling from heart to breath (Galletly and Larsen 1997) was the vector "
            "strength of the heart's phase at the most closely timed of four points of the breath, "
            "with Bonferroni's correction. Both strengths were corrected for noise, and tested by "
            "their coherence across groups of successive breaths."
        )
    return " ".join(sentences), sorted(references)


def _chance(settings: Settings) -> str:
    verdicts = (
        "An episode counted as beyond chance if, in a sequential likelihood-ratio test at the 5 % "
        "level, the other rhythm forecast the heart's next cycle better than the heart's own past."
    )
    own = settings.chance
    if not own.count:
        return f"{verdicts} The total time in episodes was not tested against surrogates."
    count = f"up to {own.count}" if own.surrogate == "subjects" else own.count
    return (
        f"{verdicts} The total time in episodes was compared with {count} surrogates, in which "
        f"{SURROGATES[own.surrogate]} (seed {own.seed})."
    )
