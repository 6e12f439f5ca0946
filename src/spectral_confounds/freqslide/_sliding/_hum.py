"""Name a line, such as mains hum, that is strong enough to move the estimate of a distant band.

The filter stops such a line. But it reflects each series about its end samples, and the line's
value there becomes a step, which makes the filter ring inside the band.
"""

import math

import numpy as np
from scipy import fft

from ..._core import AnyArray, FloatArray, warn, within
from ._filter import two_passes

# Ringing of this many times the band's own amplitude moves the estimate beyond the edge zone, by
# about 0.02 Hz in the alpha band.
_HARMFUL_RINGING = 3.0
_FAR = 1.3  # a ratio of frequencies; what lies nearer to the band is on the filter's slope
_LINE_HEIGHT = 1000.0  # times the power around it; rhythms are lower or broader
_AROUND = np.array([-7, -6, -5, -4, 4, 5, 6, 7])  # bins just beyond a Hann taper's main lobe
_FILTER_LENGTHS = 6  # of each series are examined
_MOST_SAMPLES = 2**17  # in all, which keeps the search far quicker than the sliding
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def warn_of_hum(
    series: AnyArray, sfreq: float, band: tuple[float, float], taps: FloatArray
) -> None:
    """Search the start of the series, or of a spread of them if there are many."""
    n_times = min(series.shape[-1], fft.next_fast_len(_FILTER_LENGTHS * taps.size, real=True))
    rows = _some_rows(series[..., :n_times])
    rows -= rows.mean(axis=1, keepdims=True)
    taper = np.hanning(n_times)
    # Scaled so that a sine's bin holds its variance.
    power = 2 * np.abs(fft.rfft(rows * (taper / taper.sum()))) ** 2
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    band_power = power[:, within(freqs, *band)].sum(axis=1) / 1.5  # a sine covers 1.5 bins

    # The lower a line lies below the band, the more smoothly it is reflected.
    harm = np.minimum(freqs / band[0], 1) ** 2
    harm[within(freqs, band[0] / _FAR, band[1] * _FAR)] = 0
    tops = (power * harm).argmax(axis=1)
    line_power = power[np.arange(len(rows)), tops]
    beside = np.clip(tops[:, np.newaxis] + _AROUND, 0, freqs.size - 1)
    around = np.median(np.take_along_axis(power, beside, axis=1), axis=1)
    is_line = (line_power > _LINE_HEIGHT * around) & (line_power > band_power) & (band_power > 0)
    for top in np.unique(tops[is_line]):
        alike = is_line & (np.abs(tops - top) <= 1)
        strength = np.mean(line_power[alike] / band_power[alike])
        if strength * _ringing(freqs[top] / sfreq, taps) > _HARMFUL_RINGING**2:
            warn(
                f"A strong line at {freqs[top]:.0f} Hz, such as mains hum, makes the filter of "
                f"band=({band[0]:g}, {band[1]:g}) ring at the ends of each series. That biases the "
                "result there, even outside edge_mask. Remove the line from the continuous "
                "recording first, with a notch or a low-pass filter."
            )
            return


def _some_rows(series: AnyArray) -> FloatArray:
    """Copy finite series from places whose irregular steps favour no channel."""
    series = np.atleast_2d(series)
    n_rows, most = math.prod(series.shape[:-1]), math.ceil(_MOST_SAMPLES / series.shape[-1])
    if n_rows <= most:
        places = np.arange(n_rows)
    else:
        places = (np.arange(most) * _GOLDEN_RATIO % 1 * n_rows).astype(np.intp)
    rows = series[np.unravel_index(places, series.shape[:-1])].astype(np.float64)
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    usable = (sizes[:, 0] > 0) & (sizes[:, 0] < np.inf)
    return np.asarray(rows[usable] / sizes[usable])


def _ringing(cycles_a_sample: float, taps: FloatArray) -> float:
    """Return the power that a line of unit variance leaves in half a filter's length at an end."""
    phase = 2 * np.pi * cycles_a_sample * np.arange(2 * taps.size)
    filtered = two_passes(np.array([np.cos(phase), np.sin(phase)]), taps)
    return float(np.mean(np.sum(filtered[:, : taps.size // 2] ** 2, axis=0)))
