"""From the recordings' summaries to the parts of an effect on frequency sliding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from ..._core import BoolArray, FloatArray, hold_warnings, within
from ...aperiodic._account import (
    DB,
    Band,
    People,
    Spectra,
    exponent_of,
    fit_account,
)
from ...aperiodic._check import warn_if_bands_favour
from ...aperiodic._model import Blur
from ...stats import finite_mean
from ...stats._verdict import Design, Measure, Measures, Part, flag_outlying
from .._sliding import plateau_filter, two_pass_gain
from ._follow import Noise, find_tops
from ._pull import pulls_on_sliding
from ._recording import FrequencyMeter, Recording, taper

SMALLEST_SHIFT = 0.025  # of the band's centre: a quarter of a hertz for alpha
_STEADY_CYCLES = 200  # of the rhythm; in fewer, noise decides where a spectrum has its top
_HAT_WIDTH = (
    0.12  # of the band's centre; a narrower hat is noisier, and a wider one sees neighbours
)
_PARTS = {
    "background": Part("Background", "the pull of the background"),
    "neighbors": Part("Neighbouring rhythms", "the pull of neighbouring rhythms"),
    "size": Part("The rhythm's size", "a change in the rhythm's size"),
    "erp": Part("ERP", "the ERP"),
    "trials": Part("Outlying trials", "a few outlying trials"),
    "filter": Part(
        "The filter's pull", "the filter, which weighs the peak toward the band's centre"
    ),
    "shift": Part("The rhythm's own frequency", "the rhythm's own frequency"),
}
_RIVALS = {
    "a change of the background": ("background",),
    "a neighbouring rhythm": ("neighbors",),
    "a second rhythm": (),
    "a switch of peaks": ("neighbors",),
    "the ERP": ("erp",),
    "a few trials": ("trials",),
}
_TOO_FEW = (
    "Too few subjects have a rhythm in the band, apart from the ERP; without one, sliding reads "
    "only noise. Another band or channel, a spatial filter (ssd) or more trials may find one."
)


class FrequencyStudy:
    """A study's rhythms, found in its account. Values are (n_recordings, n_channels)."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        design: Design,
        meter: FrequencyMeter,
        band: FloatArray,
        *,
        as_region: bool = False,
        n_jobs: int = 1,
        progress: bool | None = False,
    ) -> None:
        """Take one band, or each recording's own. `as_region` makes one channel of them all."""
        self.recordings, self.design, self.meter, self.band = recordings, design, meter, band
        self._people, self._as_region = People.of(design), as_region
        labels = np.column_stack([self._people.person, design.cells])
        cells = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
        self._cells = replace(self._people, person=cells)  # one person in one condition
        low, high = np.nanmedian(np.atleast_2d(band), axis=0)
        self.typical_band: Band = float(low), float(high)
        self.hat_width = _HAT_WIDTH * (low + high) / 2
        seconds = np.array([each.n_segments * each.segment for each in recordings]) / meter.sfreq
        self._share = np.minimum(seconds * (low + high) / 2 / _STEADY_CYCLES, 1.0)

        power = self._gather([each.power for each in recordings])
        self._outlying_rows = self._find_outlying_rows(power)
        power[self._outlying_rows] = np.nan
        self.spectra, sought = self._cut(self._steadied(power))
        self.account = fit_account(
            self.spectra, self._people.person, lines=False, n_jobs=n_jobs, progress=progress
        )
        warn_if_bands_favour(design, band, self.spectra.freqs, finite_mean(self.spectra.power, 1))
        self.tops = find_tops(
            self.account, self._people, self._cells, band, self.hat_width, self._noise()
        )
        if sought != meter.band:  # a filter's shoulder is no rhythm
            self.tops.frequency[self.tops.frequency > (sought[1] if sought else 0.0)] = np.nan

    def measures(self, smallest_effect: float | None) -> Measures:
        """Split each recording's mean sliding into its parts."""
        sliding = self._gather([each.sliding for each in self.recordings])
        usual, trimmed, induced = np.moveaxis(sliding, -1, 0)
        frequency, passed = self.at_full_size(self.tops.frequency), self._passed()
        steadied = self._steadied(induced)
        pulls = pulls_on_sliding(self.account, self.tops, self._people, passed, steadied)
        parts = {key: self.at_full_size(pull) for key, pull in pulls.items()}
        parts["filter"] = induced - frequency - sum(parts.values())
        parts |= {"erp": trimmed - induced, "trials": usual - trimmed}
        # The two ways to read a top differ by what is left under it. Half of that is their SD.
        disagreement = self.design.estimate(self.at_full_size(self.tops.plain) - frequency)
        default_smallest = SMALLEST_SHIFT * np.mean(self.typical_band) / self.design.span
        return Measures(
            observed=Measure("Frequency sliding", "Hz", usual),
            parts=_PARTS,
            target="shift",
            explained={"adds": parts},
            smallest_effect=smallest_effect or float(default_smallest),
            target_error=np.nan_to_num(np.abs(disagreement)) / 2,
            rivals=_RIVALS,
            others=self._others(parts, passed),
            missing={
                "flat or missing data, or no band": np.isnan(usual),
                "far more power than the other trials of that condition": self._outlying_rows,
                "no rhythm": np.isnan(frequency) & np.isfinite(usual) & ~self._outlying_rows,
            },
            too_few=_TOO_FEW,
            n_trials=[each.outlying.shape[1] for each in self.recordings],
            outlying=[np.flatnonzero(each.outlying.any(axis=0)) for each in self.recordings],
        )

    def at_full_size(self, values: FloatArray) -> FloatArray:
        """Undo `_steadied` in what was read from the spectra."""
        return self._scale_departures(values, 1 / self._share)

    def _steadied(self, values: FloatArray) -> FloatArray:
        """Keep only a share of how a short recording departs from its condition's mean.

        One trial's top is that of its noise. A small step from the person's mean spectrum in that
        condition moves the top in proportion, and so the trials' noise cancels in every effect.
        """
        return self._scale_departures(values, self._share)

    def _scale_departures(self, values: FloatArray, factor: FloatArray) -> FloatArray:
        if (factor == 1).all():
            return values
        departures = values - self._cells.own_mean(values)
        return np.asarray(values + (departures.T * (factor - 1)).T)

    def _gather(self, values: Sequence[FloatArray]) -> FloatArray:
        """Stack one (n_channels, ...) array a recording."""
        if self._as_region:
            values = [each.mean(axis=0, keepdims=True) for each in values]
        stacked = np.array(values)
        stacked[np.broadcast_to(np.isnan(self.band[..., 0]), len(stacked))] = np.nan
        return stacked

    def _find_outlying_rows(self, power: FloatArray) -> BoolArray:
        """Flag the single trials that would dominate their condition's mean spectrum."""
        in_band = power[..., within(self.meter.freqs, *self.meter.band)].sum(axis=-1)
        single = np.array([each.outlying.shape[1] == 1 for each in self.recordings])
        outlying = np.zeros(in_band.shape, dtype=bool)
        for cell in np.unique(self._cells.person[single]):
            rows = single & (self._cells.person == cell)
            own = in_band[rows]
            outlying[rows] = flag_outlying(np.where(np.isnan(own), finite_mean(own), own))
        return outlying

    def _cut(self, power: FloatArray) -> tuple[Spectra, Band | None]:
        """Keep one range for the whole study; return it, and the band that it flanks."""
        meter, shortest = self.meter, min(each.segment for each in self.recordings)
        fit_range = meter.fit_range(shortest)
        included, sought = fit_range.clear_of_filters(power)
        first, last = np.flatnonzero(included)[[0, -1]]
        span = slice(first, last + 1)
        # Tapering and padding both make neighbouring bins alike.
        counts = [
            each.n_segments / (meter.n_fft * np.sum(taper(each.segment) ** 4))
            for each in self.recordings
        ]
        n_averages = np.repeat(np.array(counts)[:, np.newaxis], power.shape[1], axis=1)
        blur = Blur.of_tapers(taper(shortest), meter.sfreq)
        cut = meter.freqs[span], included[span], power[..., span]
        return Spectra(*cut, n_averages, blur, fit_range.exclude), sought

    def _noise(self) -> Noise:
        """Return the noise of the spectra, once they have been steadied."""
        cell, own = self._cells.person, self.spectra.n_averages[:, 0]
        in_mean = np.bincount(cell, own)[cell]
        n_averages = 1 / (self._share**2 / own + (1 - self._share**2) / in_mean)
        longest = max(each.segment for each in self.recordings)  # its bins are the least alike
        by_distance = np.abs(fft.fft(taper(longest) ** 2, self.meter.n_fft)) ** 2
        shared = linalg.toeplitz(by_distance[: self.spectra.freqs.size]) / by_distance.sum()
        return Noise(n_averages, shared)

    def _passed(self) -> FloatArray:
        """Return the share of power that each one's filter passes, (n_recordings, n_freqs)."""
        bands, which = np.unique(own_bands(self.band, self.design), axis=0, return_inverse=True)
        sfreq = self.meter.sfreq
        with hold_warnings():  # the sliding has given them
            gains = [two_pass_gain(plateau_filter(sfreq, band), sfreq) for band in bands]
        passed = np.array([np.interp(self.spectra.freqs, *gain) ** 2 for gain in gains])
        return passed[which.ravel()]

    def _others(self, parts: dict[str, FloatArray], passed: FloatArray) -> dict[str, Measure]:
        """Return what else may differ between the recordings."""
        account, fitted = self.account, self.account.included
        background = np.vecdot(account.background, passed[:, np.newaxis])
        neighbours = np.vecdot(np.maximum(self.tops.neighbours, 0), passed[:, np.newaxis])
        level = background / passed.sum(axis=1, keepdims=True)
        ratios = [self.tops.power, level, 1 + neighbours / background]
        size, level, beside = (self.at_full_size(DB * np.log(ratio)) for ratio in ratios)
        exponent = exponent_of(account.freqs[fitted], np.log(account.background[..., fitted]))
        locked = self._gather([each.locked for each in self.recordings])
        outlying = self._gather([each.outlying.mean(axis=1) for each in self.recordings])
        pull = parts["background"] + parts["neighbors"] + parts["size"]
        return {
            "exponent": Measure("Exponent", "", self.at_full_size(exponent)),
            "amplitude": Measure("Rhythm's amplitude", "dB", size),
            "background": Measure("Background level", "dB", level),
            "snr": Measure("Signal-to-noise ratio", "dB", size - level),
            "neighbors": Measure("Neighbouring rhythms", "dB", beside),
            "pull": Measure("Pull of background and neighbours", "Hz", pull),
            "erp": Measure("Phase-locked power", "%", 100 * locked),
            "trials": Measure("Outlying trials", "%", 100 * outlying),
        }


def own_bands(band: FloatArray, design: Design) -> FloatArray:
    """Return a band for each recording; one that has none is measured in the typical band."""
    bands = np.broadcast_to(band, (design.n_recordings, 2))
    return np.where(np.isnan(bands), np.nanmedian(bands, axis=0), bands)
