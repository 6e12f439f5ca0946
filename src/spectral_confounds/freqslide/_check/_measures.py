"""From the recordings' summaries to the measures that the engine judges."""

from collections.abc import Sequence

import numpy as np

from ..._core import FloatArray
from ...stats._verdict import Design, Measure, Measures
from .._sliding import two_pass_gain
from ._fits import Fits
from ._follow import choose_peaks
from ._null import pull_on_sliding
from ._recording import FrequencyMeter, Recording

SMALLEST_SHIFT = 0.025  # of the band's centre: a quarter of a hertz for alpha


def frequency_measures(
    fits: Sequence[Fits | None],
    design: Design,
    meter: FrequencyMeter,
    smallest_effect: float | None = None,
) -> Measures:
    """Return the usual, corrected and predicted frequency of each recording, and its confounds."""
    peaks = choose_peaks(fits, design, meter.band)
    gain = two_pass_gain(meter.taps, meter.sfreq)
    passed = np.interp(peaks.freqs, *gain) ** 2
    sliding = peaks.of_recordings(lambda recording: recording.usual)
    size, level = peaks.of_rhythms("power"), peaks.of_rhythms("level")
    pull = pull_on_sliding(peaks.plain(), gain)
    of_erp_and_trials = peaks.of_recordings(lambda recording: recording.usual - recording.plain)
    outlying = [own.recording.outlying if own else np.arange(0) for own in fits]
    return Measures(
        observed=Measure("Frequency sliding", "Hz", sliding),
        corrected=Measure("Debiased frequency", "Hz", peaks.frequency),
        predicted=Measure("Sliding from the confounds alone", "Hz", pull + of_erp_and_trials),
        confounds={
            "exponent": Measure("Exponent", "", peaks.of_rhythms("exponent")),
            "amplitude": _decibels("Rhythm's amplitude", size),
            "background": _decibels("Background level", level),
            "snr": _decibels("Signal-to-noise ratio", size / level),
            "neighbors": _decibels(
                "Neighbouring rhythms", peaks.others @ passed / (peaks.background @ passed)
            ),
            # The fit trades one for the other, so that often neither differs when their sum does.
            "pull": Measure("Pull of background and neighbours", "Hz", pull),
            "erp": Measure(
                "Phase-locked power", "%", 100 * peaks.of_recordings(lambda own: own.erp)
            ),
            "trials": Measure("Outlying trials", "%", 100 * peaks.of_recordings(_outlying_share)),
        },
        smallest_effect=smallest_effect or SMALLEST_SHIFT * sum(meter.band) / 2 / design.span,
        data=peaks,
        missing={
            "flat or missing data": np.isnan(sliding),
            "no rhythm": np.isnan(peaks.frequency) & np.isfinite(sliding),
        },
        too_few=(
            "Too few subjects have a rhythm in the band; without one, sliding reads only noise. "
            "Another band or channel, a spatial filter (ssd) or more trials may find one."
        ),
        n_trials=[own.recording.n_trials if own else 0 for own in fits],
        outlying=outlying,
        trimmed=peaks.frequency_of("trimmed") if any(map(len, outlying)) else None,
    )


def _outlying_share(recording: Recording) -> float:
    return recording.outlying.size / recording.n_trials


def _decibels(label: str, power: FloatArray) -> Measure:
    return Measure(label, "dB", 10 * np.log10(power))
