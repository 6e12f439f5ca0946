"""What frequency sliding would read if the rhythm's frequency did not differ."""

import numpy as np

from ..._core import FloatArray
from ._follow import same_peak
from ._peaks import Peaks

_MOST_BURSTY = 4.0
_CORE = 1.3  # kernels from the top: the power that sets a peak's place


def pull_on_sliding(peaks: Peaks, gain: tuple[FloatArray, FloatArray]) -> FloatArray:
    """Return how far the filter and all that is not the rhythm draw sliding from its frequency."""
    design = peaks.design
    # A neighbour that overtakes the rhythm is a confound, and no part of the shift to take out.
    same = same_peak(peaks, design.usable(np.isfinite(peaks.frequency)))
    unmoved = peaks.by_subject(design.remove(same))
    pull = _sliding(peaks, peaks.frequency - _credible(peaks, same - unmoved), gain) - unmoved
    # Sliding is drawn to the band's centre, so between people the pull mostly mirrors their own
    # frequency. That adds nothing to the effect, and would only hide it.
    used = design.usable(np.isfinite(pull))
    if not used.any():
        return pull
    apart = unmoved - unmoved[used].mean()
    slope = np.linalg.lstsq(apart[used, np.newaxis], pull[used] - pull[used].mean(), rcond=None)[0]
    return np.asarray(pull - slope * apart)


def _credible(peaks: Peaks, shifts: FloatArray) -> FloatArray:
    """Draw each recording's shift towards the design's effect, as far as it is uncertain.

    The top of a weak or broad peak wanders while its power stays. Moving all that power back
    would undo a pull that is there.
    """
    variance = peaks.by_subject(peaks.of_rhythms("stderr") ** 2)
    known, x = peaks.design.usable(np.isfinite(shifts + variance)), peaks.design.regressor
    if not (x * variance)[known].any():
        return shifts
    # Where people's shifts truly differ, they scatter beyond their errors and are trusted more.
    scatter = 2 * (1.4826 * np.median(np.abs(peaks.design.remove(shifts)[known]))) ** 2
    trust = 1 / (1 + variance / max(scatter, np.median(variance[known & (variance > 0)])))
    common = x * np.sum((trust * x * shifts)[known]) / np.sum((trust * x**2)[known])
    return np.asarray(common + trust * (shifts - common))


def _sliding(peaks: Peaks, tops: FloatArray, gain: tuple[FloatArray, FloatArray]) -> FloatArray:
    """Return what sliding would read if the peaks lay at `tops`.

    The phase follows the rhythm while that is the stronger, and otherwise turns at the centroid
    of the noise that the filter passes. At a signal-to-noise ratio r the noise has a weight of
    exp(-r) (Rice, 1948), which is averaged over the rhythm's waxing and waning.
    """
    passed = np.interp(peaks.freqs, *gain) ** 2
    others = passed * peaks.others
    noise = np.asarray(np.trapezoid(others, peaks.freqs))
    noise_centroid = np.trapezoid(others * peaks.freqs, peaks.freqs) / noise

    places, shape = tops[:, np.newaxis] + peaks.offsets, _null_shape(peaks)
    gains = np.interp(places, *gain) ** 2
    size = np.trapezoid(shape[:, np.newaxis], peaks.offsets)
    burstiness = _burstiness(peaks, noise)

    def read(hertz: FloatArray, power: FloatArray) -> FloatArray:
        weight = (1 + burstiness * power / noise[:, np.newaxis]) ** (-1 / burstiness)
        return np.asarray(hertz + weight * (noise_centroid[:, np.newaxis] - hertz))

    def mean(values: FloatArray) -> FloatArray:
        return np.asarray(np.trapezoid((values * shape)[:, np.newaxis], peaks.offsets) / size)

    # A rhythm like noise holds all its frequencies at once, and the filter weighs them. A steady
    # one holds one at a time, which the filter only makes stronger or weaker.
    at_once = read(mean(gains * places) / mean(gains), size * mean(gains))
    in_turn = mean(read(places, size * gains))
    like_noise = min(burstiness, 1.0)
    return np.asarray((like_noise * at_once + (1 - like_noise) * in_turn)[:, 0])


def _null_shape(peaks: Peaks) -> FloatArray:
    """Give the core of each peak its subject's mean shape; its skirts may be a neighbour's."""
    core = np.exp(-((peaks.offsets / (_CORE * peaks.kernel)) ** 4))
    size = (np.maximum(peaks.shape, 0) @ core)[:, np.newaxis]
    shape = core * size * peaks.by_subject(peaks.shape / size) + (1 - core) * peaks.shape
    return np.asarray(np.maximum(shape, 0))


def _burstiness(peaks: Peaks, noise: FloatArray) -> float:
    """Return the relative variance of the rhythm's own power: 0 for a sine, 1 for filtered noise.

    The first two moments of instantaneous power give it once the noise is known. One recording's
    estimate is too rough, so the median is taken for all.
    """
    noise = 2 * noise / peaks.of_recordings(lambda recording: recording.power)
    signal = np.maximum(1 - noise, 0.01)
    moment = peaks.of_recordings(lambda recording: recording.unsteadiness)
    each = (moment - 4 * signal * noise - 2 * noise**2) / signal**2 - 1
    known = each[np.isfinite(peaks.unmoved + peaks.frequency)]
    return float(np.clip(np.median(known), 1e-3, _MOST_BURSTY)) if known.size else np.nan
