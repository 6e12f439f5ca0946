"""What else could move a peak: the background, a neighbour, a second rhythm, or the ERP."""

import numpy as np

from ..._core import FloatArray
from ...stats._verdict import Case, Explanation, name_recordings
from ._follow import same_peak
from ._peaks import Peaks

_FLANK = 0.15  # share of a peak's power that lies beyond each of its flanks
# Of the shift: two rhythms that swap their sizes leave a flank about this far behind.
_UNEVEN = 0.25
_LEAST_LAG = 0.08  # kernels; the fit alone moves a flank nearly so far when a peak grows
_APART = 0.3  # kernels; nearer than this a second rhythm is a shift of the first


def smooth_background(case: Case) -> Explanation:
    """Read the peaks again with a kernel to which any smooth background is invisible."""
    peaks: Peaks = case.data
    return case.explain(
        "a change of the background",
        rest=_blind_top(peaks),
        fits=_differs_around_the_peak(case, peaks.background),
        shown=case.accounted,
        story="The shift goes once the peak is read in a way that no smooth background can move.",
        remedy="A stronger rhythm (a spatial filter, more trials) would settle it.",
    )


def neighboring_rhythm(case: Case) -> Explanation:
    """Ask how far the neighbours' flanks would pull if they were fitted only roughly."""
    peaks: Peaks = case.data
    distance = (peaks.freqs - peaks.frequency[:, np.newaxis]) / peaks.kernel
    bell = np.exp(-0.5 * distance**2)
    slope = np.vecdot(bell * distance, peaks.rest - peaks.background)
    pull = case.contrast(peaks.kernel * slope / np.vecdot(bell * (1 - distance**2), peaks.excess))
    return case.explain(
        "a neighbouring rhythm",
        alone=pull.values * np.sign(pull.estimate * case.effect.estimate),
        fits=case.finds(pull),
        shown=case.accounted,
        story="Its flank differs under the peak, by as much as would move it that far.",
        remedy="Separate the two sources with ssd or ICA.",
    )


def second_rhythm(case: Case) -> Explanation:
    """Ask whether the peak holds two rhythms, one of which changes in size and neither in pace."""
    peaks: Peaks = case.data
    flanks = _flanks(peaks)
    uneven, share = _lags_behind(case, flanks)
    one_sided = _changes_on_one_side(case, float(np.median(np.ptp(flanks, axis=0)[case.used])))
    return case.explain(
        "a second rhythm",
        share=1.0 if one_sided else share,
        fits=uneven or one_sided,
        explains=one_sided or (uneven and share >= _UNEVEN),
        story=(
            "The peak does not move as a whole, but gains or loses power on one side, as it would "
            "if it held two rhythms and one of them changed in size. One rhythm that both moves "
            "and changes in size can look the same."
        ),
        remedy="Separate the sources with ssd or ICA, or see whether other channels agree.",
    )


def another_peak(case: Case) -> Explanation:
    """Read the same peak throughout, where a recording has two and the other one is on top."""
    peaks: Peaks = case.data
    same = same_peak(peaks, case.used)
    switched = case.used & (same != peaks.frequency)
    if not switched.any():
        return case.explain("a switch of peaks", fits=False)
    return case.explain(
        "a switch of peaks",
        rest=same,
        shown=case.accounted,
        story=(
            f"There are two peaks in {name_recordings(case.design, switched)}, and what differs is "
            "which is the higher."
        ),
        remedy="Choose a band that holds only one of them, or separate them with ssd or ICA.",
    )


def evoked_response(case: Case) -> Explanation:
    """Read the peaks again without the phase-locked power."""
    peaks: Peaks = case.data
    if not peaks.of_recordings(lambda recording: recording.has_erp)[case.used].any():
        return case.explain("the ERP", fits=False)
    rest = peaks.frequency_of("plain")
    of_erp = peaks.frequency_of("trimmed") - rest
    only_locked = np.isnan(rest[case.used]).mean() > 0.5
    return case.explain(
        "the ERP",
        alone=of_erp,
        explains=True if only_locked else None,
        shown=not only_locked and case.finds(of_erp),
        story="Without the power that is phase-locked, the shift or the peak itself goes.",
        remedy="Use a window after the ERP, unless a phase-locked response is what you study.",
    )


RIVALS = (smooth_background, neighboring_rhythm, second_rhythm, another_peak, evoked_response)


def _blind_top(peaks: Peaks) -> FloatArray:
    """Return the top of each peak under a Mexican hat, which parabolas do not move."""
    top = peaks.frequency
    for _ in range(4):
        u = (peaks.freqs - top[:, np.newaxis]) / peaks.kernel
        weighted = np.exp(-0.5 * u**2) * peaks.excess
        slope, curvature = (
            np.vecdot(3 * u - u**3, weighted),
            np.vecdot(3 - 6 * u**2 + u**4, weighted),
        )
        top = top + peaks.kernel * np.clip(slope / np.abs(curvature), -0.2, 0.2)
    return top


def _differs_around_the_peak(case: Case, background: FloatArray) -> bool:
    """Tell whether the background differs below, in or above the band."""
    peaks: Peaks = case.data
    low, high = peaks.band
    places = np.searchsorted(peaks.freqs[:-1], [low / 2, (low + high) / 2, 1.5 * high])
    logs = np.log(background[:, places])
    return any(case.finds(values) for values in (*logs.T, *np.diff(logs).T))


def _flanks(peaks: Peaks) -> FloatArray:
    """Return how far each peak's lower and upper flank lie from its top, (2, n_recordings)."""
    below = np.maximum.accumulate(np.cumsum(peaks.shape, axis=1), axis=1)
    quantiles = [np.interp([_FLANK, 1 - _FLANK], row / row[-1], peaks.offsets) for row in below]
    return np.transpose(quantiles)


def _lags_behind(case: Case, flanks: FloatArray) -> tuple[bool, float]:
    """Tell whether one flank moves less than the top, and by what share of the shift."""
    lags = [case.contrast(flank) for flank in flanks]
    worst = min(lags, key=lambda lag: lag.estimate / case.effect.estimate)
    share = -worst.estimate / case.effect.estimate
    notable = abs(worst.estimate) * case.design.span > _LEAST_LAG * case.data.kernel
    return share > 0 and notable and case.finds(worst), max(share, 0.0)


def _changes_on_one_side(case: Case, width: float) -> bool:
    """Tell whether power is only gained or only lost, off the top but within the peak's width.

    A shift moves power from one flank to the other. If neither flank changes against the total,
    the change may be a peak of its own, whose distance follows from the shift that it makes.
    """
    peaks: Peaks = case.data
    total = np.maximum(peaks.shape, 0).sum(axis=1)
    growth = case.contrast(np.log(total))
    if not case.finds(growth):
        return False
    span = case.design.span
    distance = abs(case.effect.estimate) * span / -np.expm1(-abs(growth.estimate) * span)
    side = -np.sign(case.effect.estimate * growth.estimate)  # where a shift opposes the growth
    flank = peaks.unmoved[:, np.newaxis] + side * peaks.kernel
    weights = np.exp(-2 * ((peaks.freqs - flank) / peaks.kernel) ** 2)
    typical = np.exp(peaks.by_subject(case.design.remove(np.log(total))))
    against = case.contrast(np.vecdot(weights, peaks.excess) / typical)
    opposed = case.finds(against) and against.estimate * growth.estimate < 0
    return bool(_APART * peaks.kernel <= distance <= width and not opposed)
