"""How noisy spectra are, and how alike zero-padding has made their neighbouring bins."""

import math

import numpy as np
from scipy import special

from ..._core import FloatArray

_STEADIEST = 1000.0  # averages; no real spectrum follows the model more closely than 3%
# How often the third differences of noise change sign from bin to bin. Without padding, it is 0.65
# or more. With it, it is about 1 over the padding's factor under the usual tapers.
_MOST_TURNS_IF_PADDED = 0.55
_FEWEST_BINS = 10  # independent ones; fewer cannot tell noise from shape
_MOST_UNEVEN = 5.0  # how much the roughness of noise may differ between parts of the range


def find_padding(power: FloatArray) -> int:
    """Return about the factor by which positive spectra, (n_spectra, n_freqs), were zero-padded."""
    if not len(power) or power.shape[1] < 2 * _FEWEST_BINS:
        return 1
    logs = np.log(power)
    rising = np.diff(logs, 3) > 0
    turns = np.mean(rising[:, 1:] != rising[:, :-1])
    # The margin keeps one short, unpadded spectrum from passing by chance.
    if not _FEWEST_BINS / power.shape[1] < turns < _MOST_TURNS_IF_PADDED - rising.size**-0.5:
        return 1
    # Simulated spectra without noise are smooth too, but their roughness is far from even. The
    # lowest quarter is left out, because rhythms make it rougher in real spectra too.
    quarters = np.array_split(np.abs(np.diff(logs, 6)), 4, axis=1)
    roughness = [np.median(quarter) for quarter in quarters[1:]]
    return round(1 / turns) if max(roughness) < _MOST_UNEVEN * min(roughness) else 1


def estimate_averages(power: FloatArray, padding: int) -> FloatArray:
    """Return the number of averages that the roughness of each row stands for.

    Tapers make neighbouring bins alike, so pairs of bins are tried too. Third differences cancel
    the spectrum's own shape, and their median ignores the peaks.
    """
    logs = np.log(power[:, :: min(padding, max(power.shape[1] // 8, 1))])  # `exclude` may leave few
    pairs = (logs[:, 1:] + logs[:, :-1]) / math.sqrt(2)
    steps = np.diff(logs, 3), pairs[:, 6:] - 3 * (pairs[:, 4:-2] - pairs[:, 2:-4]) - pairs[:, :-6]
    scatter = np.max([np.median(np.abs(each), axis=1) for each in steps], axis=0)
    variance = (scatter / special.ndtri(0.75)) ** 2 / math.comb(6, 3)
    return np.asarray(1 / np.maximum(variance, 1 / _STEADIEST) / padding)
