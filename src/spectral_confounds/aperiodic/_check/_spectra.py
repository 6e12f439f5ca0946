"""Check the user's spectra, and choose the frequencies over which their background is fitted."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    AnyArray,
    FloatArray,
    check_array,
    check_axis,
    check_memory,
    warn,
    within,
)
from ...stats._verdict import require_design
from .._account import FEWEST_BINS, Band, Spectra, band_weights
from .._fits import (
    Survey,
    check_blur,
    check_exclude,
    check_n_averages,
    each_usable,
    select_bins,
)

_USUAL_RANGE = (2.0, 40.0)  # Hz: above drifts and blinks, below mains
# The background under a band is found from its flanks: these ratios of frequency beyond its edges.
_GOOD_FLANK, _LEAST_FLANK = 2.0, 1.15
_ROUNDING = 0.05  # of a bin: edges are typed with few digits


def read_spectra(
    freqs: object,
    power: object,
    freq_range: object,
    *,
    exclude: object,
    n_averages: object,
    blur: object,
) -> Spectra:
    """Cut the spectra to a range, and warn of any filter in it. A default range avoids filters."""
    survey, excluded = Survey(*_check_arrays(freqs, power)), check_exclude(exclude)
    if freq_range is None:
        freq_range = _clear_range(survey, _USUAL_RANGE)
        excluded += survey.filters.notches
    spectra = _cut(survey, freq_range, excluded, n_averages, blur)
    survey.filters.warn(spectra.freqs[spectra.included])
    return spectra


def read_band_spectra(
    freqs: object,
    power: object,
    bands: Mapping[str, Band],
    freq_range: object,
    *,
    exclude: object,
    n_averages: object,
    blur: object,
    flanked: list[Band] | None = None,
    compared: bool = True,
) -> Spectra:
    """Cut the spectra to a range around the bands, which are named as the user knows them.

    The `flanked` ones, by default all, need a flank on both sides. A default range avoids filters.
    """
    flanked = flanked or list(bands.values())
    axis, values = _check_arrays(freqs, power)
    excluded = check_exclude(exclude)
    given = None if freq_range is None else select_bins(axis, freq_range, excluded)[1].freqs
    offers = {"the spectrum": axis[axis > 0]} | ({} if given is None else {"freq_range": given})
    for source, bins in offers.items():  # no range helps where the spectrum itself falls short
        needed = np.array([_needs(k, b, b in flanked, bins, source) for k, b in bands.items()])
    survey = Survey(axis, values)
    filters = survey.filters
    if freq_range is None:
        edges = np.array(flanked)
        lowest = min(_USUAL_RANGE[0], edges.min() / _GOOD_FLANK)
        highest = max(_USUAL_RANGE[1], edges.max() * math.sqrt(_GOOD_FLANK))
        low, high = _clear_range(survey, (lowest, highest))
        freq_range = min(low, needed.min()), max(high, needed.max())
        # A notch inside a band is the user's to exclude, since that changes what is measured.
        excluded += [
            notch
            for notch in filters.notches
            if not any(notch[0] < band[1] and band[0] < notch[1] for band in bands.values())
        ]
    spectra = _cut(survey, freq_range, excluded, n_averages, blur, compared)
    filters.warn(spectra.freqs[spectra.included])
    for name, band in bands.items():
        if not band_weights(spectra.freqs, spectra.included, band).any():
            raise ValueError(f"exclude={exclude} leaves nothing of {_stated(name, band)}.")
        _warn_if_unresolved(name, band, spectra.freqs)
    return spectra


def _clear_range(survey: Survey, wanted: Band) -> Band:
    """Return as much of a range as the spectra have, and as their filters left alone."""
    low = max(wanted[0], survey.filters.highpass, survey.freqs[survey.freqs > 0][0])
    return low, min(wanted[1], survey.filters.lowpass, survey.freqs[-1])


def _check_arrays(freqs: object, power: object) -> tuple[FloatArray, AnyArray]:
    values = np.atleast_1d(check_array(power, "power"))
    return check_axis(freqs, "freqs", values.shape[-1]), values


def _needs(name: str, band: Band, flanked: bool, freqs: FloatArray, source: str) -> Band:
    """Return the bins that a band's range must reach, or say that `freqs` lack them."""
    flank = _LEAST_FLANK if flanked else 1.0
    low, high = band[0] / flank, band[1] * flank
    below, above = within(freqs, -np.inf, low).stop - 1, within(freqs, high, np.inf).start
    if below >= 0 and above < freqs.size:
        return float(freqs[below]), float(freqs[above])
    why = ", so that the background can be fitted on both of its sides" * flanked
    if source == "freq_range":
        remedy = "Widen freq_range, or leave it out."
    else:
        remedy = "Narrow the band, or widen the spectrum: " + (
            "longer segments reach lower." if below < 0 else "it can reach half the sampling rate."
        )
    raise ValueError(
        f"{_stated(name, band)} needs a range of at least {low:.3g} to {high:.3g} Hz{why}, but "
        f"{source} runs from {freqs[0] if freqs.size else 0:.4g} to {freqs.max(initial=0):.4g} Hz. "
        f"{remedy}"
    )


def _warn_if_unresolved(name: str, band: Band, freqs: FloatArray) -> None:
    """Warn of a band that is narrower than the bins that it lies in."""
    width, everywhere = band[1] - band[0], np.ones(freqs.size, dtype=bool)
    touched = band_weights(freqs, everywhere, band) > _ROUNDING * width
    spacing = np.gradient(freqs)[touched].min(initial=np.inf)
    if touched.any() and width < (1 - _ROUNDING) * spacing:
        centres = " and ".join(f"{freq:.4g}" for freq in freqs[touched])
        warn(
            f"{_stated(name, band)} is narrower than the bins, which are {spacing:.3g} Hz apart, "
            f"so its power is only a share of the whole bin{'s' * int(touched.sum() > 1)} at "
            f"{centres} Hz, and any effect is that of all the hertz there. Widen the band, or take "
            f"the spectrum from segments of at least {1 / width:.3g} s."
        )


def _stated(name: str, band: Band) -> str:
    return f"{name}=({band[0]:g}, {band[1]:g})"


def _cut(
    survey: Survey,
    freq_range: object,
    exclude: list[Band],
    n_averages: object,
    blur: object,
    compared: bool = True,
) -> Spectra:
    power = survey.power
    span, bins = select_bins(survey.freqs, freq_range, exclude, FEWEST_BINS)
    check_memory((8, *power[..., span].shape), "Pass fewer spectra at a time.")
    values = np.array(power[..., span], dtype=np.float64)
    usable = survey.find_usable(bins.fitted)
    if compared:
        survey.warn_of_mixed_scales(bins.fitted, usable)
    values[~usable] = np.nan
    counts = np.ones(usable.shape)
    stated = None if n_averages is None else each_usable(*check_n_averages(n_averages), usable)
    counts[usable] = survey.count_averages(bins.fitted, usable, stated)
    return Spectra(bins.freqs, bins.included, values, counts, check_blur(blur), exclude)


def check_recordings(freqs: object, power: object, design: object) -> AnyArray:
    """Return one spectrum for each row of a design. A region's channels are averaged in power."""
    values = _check_arrays(freqs, power)[1]
    if values.ndim < 2 or math.prod(values.shape[1:-2]) > 1:
        raise ValueError(
            f"power has shape {values.shape}, but one spectrum a recording is needed: "
            "(n_recordings, n_freqs), or (n_recordings, n_channels, n_freqs) for a region. "
            "Average each recording's trials first."
        )
    person = require_design(design, len(values), "power").person
    region = values.reshape(len(values), -1, values.shape[-1])
    if region.shape[1] == 1:
        return region[:, 0]
    # A bad channel is NaN or flat throughout. Any other fault stays, so that it is named.
    bad = np.asarray(~(np.abs(region) > 0).any(axis=-1))
    lost = np.asarray(bad.all(axis=1, keepdims=True))
    # Channels differ in power, so one that a condition lacks must leave the others too.
    dropped = np.zeros((person.max() + 1, bad.shape[1]), dtype=bool)
    np.logical_or.at(dropped, person, bad & ~lost)
    if dropped.any():
        recording, channel = np.argwhere(bad & ~lost)[0]
        warn(
            f"Channel {channel} of recording {recording} (counting from 0) is flat or NaN. Such "
            f"channels are left out of the region for {dropped.any(axis=1).sum()} subject(s), in "
            "all their recordings."
        )
    good = ~dropped[person]
    total = np.sum(region, axis=1, where=good[..., np.newaxis], dtype=np.float64)
    counts = good.sum(axis=1, keepdims=True)
    return np.asarray(total / np.where(counts, counts, np.nan))


def of_region(n_averages: ArrayLike | None) -> ArrayLike | None:
    """Return one number of averages a recording, where each channel came with its own."""
    counts = np.asarray(n_averages)
    return counts.reshape(len(counts), -1).mean(axis=1) if counts.ndim > 1 else n_averages
