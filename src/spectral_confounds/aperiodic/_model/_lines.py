"""Narrow lines, such as mains and flicker: their bins are set aside before a fit, and then read."""

import numpy as np

from ..._core import BoolArray, FloatArray, IntArray
from ._blur import Blur

_LINE_REACH = 0.5  # Hz; with no blur stated, a line has come down this far away, or after two bins
_WIDEST_SHARE = 0.08  # of its frequency; where bins are coarser, a line is like any other peak


def find_lines(
    freqs: FloatArray, power: FloatArray, included: BoolArray, blur: Blur | None
) -> IntArray:
    """Return the number of the line that each bin belongs to, counting from 1 in each spectrum."""
    from ._lines_kernel import label_lines

    fitted = freqs[included]
    steps = np.gradient(fitted)
    reach = _LINE_REACH if blur is None else 1.3 * blur.half_width(freqs, 0.9)[included]
    radii = np.maximum(2, np.round(reach / steps)).astype(np.intp)
    radii *= radii * steps <= _WIDEST_SHARE * fitted
    labels = np.zeros(power.shape, dtype=np.intp)
    if radii.any():
        found = np.zeros((len(power), fitted.size), dtype=np.intp)
        label_lines(np.ascontiguousarray(power[:, included]), radii, np.empty(fitted.size), found)
        labels[:, included] = found
    return labels


def read_lines(freqs: FloatArray, excess: FloatArray, labels: IntArray) -> FloatArray:
    """Return centre, standard deviation and power of the Gaussian with each line's moments.

    They are stacked, (3, n_spectra, most_lines), and padded with NaN.
    """
    most = int(labels.max(initial=0))
    rows, bins = np.nonzero(labels > 0)
    places, widths = rows * most + labels[rows, bins] - 1, np.gradient(freqs)[bins]
    areas = excess[rows, bins] * widths
    area, first, second, width = (
        np.bincount(places, areas * values, len(labels) * most)
        for values in (1.0, freqs[bins], freqs[bins] ** 2, widths)
    )
    area = np.where(area > 0, area, np.nan)
    centre = first / area
    # A line within one bin is as tall as that bin.
    sd = np.sqrt(np.maximum(second / area - centre**2, (width / area) ** 2 / (2 * np.pi)))
    return np.reshape([centre, sd, area / (sd * np.sqrt(2 * np.pi))], (3, len(labels), most))
