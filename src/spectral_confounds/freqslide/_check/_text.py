"""What the frequency check says besides its verdict: its limit, notes and methods."""

import numpy as np

from ...aperiodic._account import describe_account
from ...stats import finite_mean
from ...stats._verdict import Measures, name_recordings
from ._follow import REACH
from ._measures import FrequencyStudy

LIMIT = (
    "Two rhythms inside one peak, of which one changes in size, would look the same as a shift of "
    "frequency."
)
_NOTABLE_ERP = 5.0  # percent of the band's power


def name_measure(study: FrequencyStudy) -> str:
    """Say what was tested, to begin a sentence with."""
    where = "at {:.3g} to {:.3g} Hz".format(*study.typical_band)
    if study.band.ndim > 1:
        where = f"in each person's own band (typically {where})"
    return f"Frequency sliding {where}"


def settings_of(study: FrequencyStudy) -> dict[str, object]:
    """Return the choices that a report lists."""
    meter = study.meter
    timing = {"tmin": meter.tmin, "window": meter.window}
    fitted = {"freq_range": study.spectra.span, "exclude": meter.exclude}
    return {"sfreq": meter.sfreq, "band": study.typical_band, **timing, **fitted}


def notes_on(study: FrequencyStudy, measures: Measures) -> list[str]:
    """Point out what makes either estimate at one channel less than it seems."""
    design, frequency, notes = study.design, study.tops.frequency[:, 0], []
    counted = design.usable(np.isfinite(frequency))
    low, high = study.band.T
    if (followed := counted & ((frequency < low) | (frequency > high))).any():
        reached = dict.fromkeys(f"{end(frequency[followed]):.3g}" for end in (np.min, np.max))
        notes.append(
            f"The rhythm was followed out of the band ({' to '.join(reached)} Hz), where sliding "
            f"cannot follow it, in {name_recordings(design, followed)}."
        )
    if (overshadowed := counted & study.tops.overshadowed[:, 0]).any():
        notes.append(
            "A larger peak in or near the band was taken for another rhythm and subtracted, in "
            f"{name_recordings(design, overshadowed)}. If it is the one meant, move the band."
        )
    if any(study.recordings[row].on_edges for row in np.flatnonzero(counted).tolist()):
        notes.append(
            "Sliding is averaged where the epochs' ends distort it (see edge_mask). The corrected "
            "effect is not affected."
        )
    locked = float(finite_mean(measures.others["erp"].values[design.included, 0]))
    if locked > _NOTABLE_ERP:
        notes.append(
            f"{locked:.0f}% of the band's power is phase-locked, as an ERP is, and the corrected "
            "effect leaves it out. If that response is what you study, use debiased_frequency."
        )
    return notes


def describe_procedure(study: FrequencyStudy) -> str:
    """Write the opening of the methods text."""
    spans = {each.spans for each in study.recordings}
    slid = analysed = ""
    if len(spans) == 1:
        slid, analysed = (f" from {start:.3g} to {end:.3g} s" for start, end in spans.pop())
    return (
        f"{name_measure(study)} (Cohen, 2014, J Neurosci 34:8988) was computed at "
        f"{study.meter.sfreq:g} Hz, with a two-pass least-squares filter of three cycles of the "
        "lower edge (15% transitions) and ten median filters of 10 to 400 ms, and averaged over "
        f"trials and time{slid}. The 1/f background biases this estimate (Samaha & Cohen, 2021, "
        "bioRxiv, doi:10.1101/2021.06.21.449312), so we also took each recording's mean "
        f"spectrum{analysed}, without the ERP and outlying trials. "
        f"{describe_account(study.spectra)} The background and neighbouring rhythms were "
        "subtracted, and the rest was smoothed by a Mexican hat with an SD of "
        f"{study.hat_width:.3g} Hz. The corrected effect is that on the frequency of its maximum, "
        f"which was followed for {REACH:.0%} beyond the band's edges. Half its difference from the "
        "effect under a plain Gaussian was counted in the standard error. Where that found no "
        "peak, a narrow one was sought in the band with a sharper hat. Subjects without a peak "
        "above the background were left out."
    )
