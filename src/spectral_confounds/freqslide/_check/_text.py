"""What the frequency check says besides its verdict: notes, and its methods."""

from collections.abc import Sequence

import numpy as np

from ..._core import BoolArray
from ...aperiodic._fits import check_exclude
from ...stats._verdict import Case, name_recordings
from .._mode import FALSE_ALARMS
from ._fits import REACH, Fits
from ._peaks import Peaks
from ._recording import FrequencyMeter

_NOTABLE_EVOKED = 0.05


def data_notes(case: Case) -> list[str]:
    """Point out what makes either estimate less than it seems."""
    peaks: Peaks = case.data
    notes = []
    sought = case.used & np.array([search is not None for search in peaks.searches])
    followed = sought & (np.clip(peaks.frequency, *peaks.band) != peaks.frequency)
    if followed.any():
        reached = (f"{end(peaks.frequency[followed]):.3g}" for end in (np.min, np.max))
        notes.append(
            f"The rhythm was followed out of the band ({' to '.join(dict.fromkeys(reached))} Hz), "
            f"where sliding cannot follow it, in {name_recordings(case.design, followed)}."
        )
    first = np.array([own.in_band.frequency if own else np.nan for own in peaks.fits])
    if (held := sought & ~followed & (np.abs(first - peaks.frequency) > peaks.kernel)).any():
        notes.append(
            "Of two peaks, not the higher was read but the one that matches the subject's other "
            f"recordings, in {name_recordings(case.design, held)}."
        )
    if (passed_over := case.used & ~sought & _has_a_larger_neighbor(peaks)).any():
        notes.append(
            "A larger peak just outside the band was taken for another rhythm and subtracted, in "
            f"{name_recordings(case.design, passed_over)}. If it is the one meant, move the band."
        )
    if (drowned := case.used & np.array([bool(own and own.drowned) for own in peaks.fits])).any():
        notes.append(
            "Outlying trials hid the rhythm, so the debiased frequency is that of the other "
            f"trials, in {name_recordings(case.design, drowned)}."
        )
    if peaks.of_recordings(lambda recording: recording.on_edges)[case.used].any():
        notes.append(
            "Sliding is averaged where the epochs' ends distort it (see edge_mask). The debiased "
            "frequency is not affected."
        )
    locked = peaks.of_recordings(lambda recording: recording.locked)[case.used]
    if locked.size and (evoked := locked.mean()) > _NOTABLE_EVOKED:
        notes.append(
            f"{evoked:.0%} of the band's power is phase-locked, as an ERP is, and counts as part "
            "of the rhythm. To leave it out, subtract the mean over trials from each array first."
        )
    return notes


def width_note(case: Case) -> str:
    """Give the figures behind a second rhythm."""
    width, size = case.contrast(case.data.of_rhythms("spread")), case.confounds["amplitude"]
    return (
        f"As the peak moves, its SD changes by {width.estimate:+.2g} Hz and its power by "
        f"{size.estimate:+.2g} dB. A second rhythm that merges with it would do that: look at the "
        "spectra."
    )


def procedure(case: Case, meter: FrequencyMeter) -> str:
    """Describe the measures, in words that are true of every recording that counts."""
    peaks: Peaks = case.data
    fits = [own for own, used in zip(peaks.fits, case.used, strict=True) if own and used]
    (low, high), spans = meter.band, {own.recording.spans for own in fits}
    slid = whole = ""
    if len(spans) == 1:
        slid, whole = (f" from {a:.3g} to {b:.3g} s" for a, b in np.reshape(spans.pop(), (2, 2)))
    fitted = _fitted_range(fits)
    fitted += "".join(f", without {a:g} to {b:g} Hz" for a, b in check_exclude(meter.exclude))
    peak = f"a peak above the background (p < {FALSE_ALARMS:g})"
    outcome = f"Too few subjects had {peak} for this estimate to be compared."
    if case.enough:
        same = (
            "; of two peaks, the same was read in all a subject's recordings" * case.design.paired
        )
        outcome = (
            f"The peak was sought in the band, and followed as far as {(1 - REACH) * low:.3g} or "
            f"{(1 + REACH) * high:.3g} Hz where it had left it{same}. Subjects without {peak} were "
            "left out. The shift that background, neighbouring rhythms, amplitude, ERP and "
            "outlying trials alone would produce in sliding was computed for each recording, with "
            "the effect on frequency taken out."
        )
    if drowned := sum(own.drowned for own in fits):
        outcome += f" In {drowned} recording(s) outlying trials hid the peak, and were left out."
    return (
        f"Instantaneous frequency was estimated by frequency sliding (Cohen, 2014, J Neurosci "
        f"34:8988) at {low:g} to {high:g} Hz, with a two-pass least-squares filter of order "
        f"{meter.taps.size - 1} at {meter.sfreq:g} Hz (15% transitions) and ten median filters of "
        f"10 to 400 ms, and averaged over trials and time{slid}. The 1/f background biases this "
        "estimate (Samaha & Cohen, 2021, bioRxiv, doi:10.1101/2021.06.21.449312), so we also took "
        f"each trial-averaged spectrum{whole}, fitted the background and any neighbouring rhythms"
        f"{fitted}, subtracted them in linear power, and took the maximum of the rest, smoothed by "
        f"a Gaussian with an SD of {peaks.kernel:.3g} Hz. {outcome}"
    )


def _fitted_range(fits: Sequence[Fits]) -> str:
    if not fits:
        return ""
    ends = np.array([own.in_band.freqs[[0, -1]] for own in fits])
    lowest, highest = (sorted({f"{x:.3g}" for x in end}, key=float) for end in ends.T)
    first, last = (
        end[0] if len(end) == 1 else f"between {end[0]} and {end[-1]}" for end in (lowest, highest)
    )
    varies = len(lowest) + len(highest) > 2
    return f" from {first} to {last} Hz{', depending on the recording' * varies}"


def _has_a_larger_neighbor(peaks: Peaks) -> BoolArray:
    return np.array(
        [
            bool(own and own.inside and own.outside and own.outside[0].height > own.inside.height)
            for own in peaks.fits
        ]
    )
