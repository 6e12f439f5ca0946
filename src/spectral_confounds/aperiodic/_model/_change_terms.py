"""The shapes of which an event-related change in wavelet power is made."""

import numpy as np

from ..._core import FloatArray

# A bend's length in ln Hz. A knee, a floor or muscle takes about an octave to set in.
_BEND_LENGTH = 0.7
_SMALLEST_BEND = 1e-3  # of the largest bend's variance
_BUMP_WIDTHS = (0.08, 0.13, 0.2, 0.28, 0.38)  # SD over centre
_BUMPS_AN_OCTAVE = 8
# A change is narrowband only if it comes down on both sides, to this share of its peak.
COMES_DOWN = 0.5


def rotation(freqs: FloatArray) -> FloatArray:
    """Return the log gain from a unit change of level and of exponent, (n_freqs, 2)."""
    logs = np.log(freqs)
    return np.column_stack([np.ones(freqs.size), logs.mean() - logs])


def bends(freqs: FloatArray) -> FloatArray:
    """Return the log gains, (n_freqs, n_bends), that a rotation lacks to make any smooth curve.

    With independent weights of variance 1 they add up to a Gaussian process of variance 1, less
    its straight part.
    """
    logs = np.log(freqs)
    kernel = np.exp(-0.5 * ((logs[:, np.newaxis] - logs) / _BEND_LENGTH) ** 2)
    line = np.linalg.qr(rotation(freqs))[0]
    curved = np.eye(freqs.size) - line @ line.T
    variances, shapes = np.linalg.eigh(curved @ kernel @ curved)
    kept = variances > _SMALLEST_BEND * variances[-1]
    return np.asarray(shapes[:, kept] * np.sqrt(variances[kept]))


def bumps(freqs: FloatArray, cycles: FloatArray) -> FloatArray:
    """Return Gaussians in power, (n_freqs, n_bumps), at any place and of any rhythm's width."""
    count = max(4, round(_BUMPS_AN_OCTAVE * np.log2(freqs[-1] / freqs[0])))
    centres = np.repeat(np.geomspace(freqs[0], freqs[-1], count), len(_BUMP_WIDTHS))
    # Where wavelets are sharp, the widest bumps would be broadband.
    widest = np.maximum(0.2, 1.5 / np.interp(centres, freqs, cycles))
    return bell(freqs, centres, centres * np.minimum(np.tile(_BUMP_WIDTHS, count), widest))


def bell(freqs: FloatArray, centres: FloatArray, widths: FloatArray) -> FloatArray:
    """Return Gaussians of height 1, (n_freqs, n_centres)."""
    return np.asarray(np.exp(-0.5 * ((freqs[:, np.newaxis] - centres) / widths) ** 2))


def blur_sd(freqs: FloatArray, cycles: FloatArray) -> FloatArray:
    """Return the SD in Hz of the Gaussian over which each wavelet gathers power."""
    return np.asarray(freqs / (np.sqrt(2) * cycles))


def independent_values(freqs: FloatArray, cycles: FloatArray, duration: float) -> FloatArray:
    """Return what one trial's mean power over a period is worth in each bin, in periodogram bins.

    Neighbouring wavelets overlap, so a bin counts for its width times the time that it sees.
    """
    seen = np.hypot(duration, cycles / (np.sqrt(2 * np.pi) * freqs))
    return np.asarray(np.minimum(np.gradient(freqs), 3 * blur_sd(freqs, cycles)) * seen)
