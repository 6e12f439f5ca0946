"""A design's view of spectra: the mean of each cell, and the effect at each frequency."""

from collections.abc import Sequence

import numpy as np

from ..._core import BoolArray, FloatArray
from ...plot._results import SpectraPanels
from .._effect import finite_mean
from ._design import Design, cell_names, effect_unit
from ._text import capitalized, name_interval


def spectra_panels(
    design: Design,
    freqs: FloatArray,
    spectra: FloatArray,
    backgrounds: FloatArray,
    used: BoolArray,
    alpha: float,
    bands: Sequence[tuple[float, float]] = (),
    periods: Sequence[str] = (),
) -> SpectraPanels:
    """Summarise linear power of shape (n_recordings, n_periods, n_freqs) for a figure.

    With several periods, the effect is that on the last less the first.
    """
    levels = decibels(spectra, used), decibels(backgrounds, used)
    title, tested = design.describe(), [level[:, -1] for level in levels]
    if spectra.shape[1] > 1:
        periods = periods or ("baseline", "window")
        tested = [level[:, -1] - level[:, 0] for level in levels]
        change = f"{periods[-1]} minus {periods[0]}"
        title = f"{change}, {title}" if design._terms else change
    effect = design.test(tested[0])
    return SpectraPanels(
        freqs=freqs,
        names=cell_names(design),
        periods=periods,
        spectra=cell_means(levels[0], design),
        backgrounds=cell_means(levels[1], design),
        effect=effect.estimate,
        margin=effect.margin(alpha),
        background_effect=design.estimate(tested[1]),
        title=f"The effect at each frequency: {title}",
        unit=capitalized(f"effect ({effect_unit(design, 'dB')})"),
        interval=name_interval(alpha),
        bands=bands,
    )


def decibels(power: FloatArray, used: BoolArray) -> FloatArray:
    """Return power in dB; NaN where it is not positive, and for recordings that are not used."""
    known = used[:, np.newaxis, np.newaxis] & (power > 0)
    return np.asarray(10 * np.log10(np.where(known, power, np.nan)))


def cell_means(values: FloatArray, design: Design) -> FloatArray:
    """Return the mean of the recordings in each cell of the design."""
    cells = design.cells
    return np.array([finite_mean(values[cells == k]) for k in range(len(cell_names(design)))])
