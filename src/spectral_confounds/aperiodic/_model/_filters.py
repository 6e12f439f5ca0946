"""What the recording did to a spectrum: high-pass, low-pass, notches, and a line that leaks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._core import AnyArray, BoolArray, FloatArray, warn
from ._outline import OCTAVE, Outline, chance_depth, cut_peaks, median, outline

# All depths are in dB. A filter falls further, beyond the background's own slope, than any knee.
_THIRD_OCTAVE_FALL, _OCTAVE_FALL = 5.0, 12.0
_LOWEST_LOW_PASS = 10.0  # Hz; blinks fall steeply below this, so a filter must fall more there
_OCTAVE_RISE = 7.0
_BAND_PASS_FALL = 20.0
_BAND_PASS_STEPS = 7  # a rhythm is narrower than this at -6 dB, and a band-pass wider
_LEAST_DIP = 10.0
_UNTOUCHED, _DEEP = 1.5, 3.5
_STEEP_STEP = 0.4  # an exponent 1.6 larger
_FALSE_ALARMS = 1e-5
_FEWEST_BINS = 12
_LEAK_SHARE = 0.25

_Noise = Callable[[], FloatArray]  # dB by step; slow to find, and seldom needed


@dataclass(frozen=True)
class Filters:
    """The marks found in a spectrum, in Hz. `highpass` to `lowpass` is what they left alone."""

    highpass: float = 0.0
    lowpass: float = math.inf
    notches: tuple[tuple[float, float], ...] = ()
    dips: tuple[tuple[float, float], ...] = ()  # each notch's deepest frequency, and its dB
    deep: tuple[float, float] = (0.0, math.inf)  # beyond these, the two take over half the power
    leak: tuple[float, float] | None = None  # a line, and how far down its leakage shows

    def clear(self, freqs: FloatArray) -> BoolArray:
        """Flag the frequencies that no filter has touched."""
        clear: BoolArray = (freqs >= self.highpass) & (freqs <= self.lowpass)
        for low, high in self.notches:
            clear &= (freqs <= low) | (freqs >= high)
        return clear

    def describe(self, freqs: FloatArray, name: str = "the spectrum") -> str:
        """Say which marks lie among the fitted `freqs`, and what to do; "" if none does."""
        stated, found = f"freq_range=({freqs[0]:.4g}, {freqs[-1]:.4g})", []
        if freqs[0] < self.deep[0]:
            found.append(
                f"{stated} starts where {name} is cut off, below about {self.highpass:.2g} Hz, as "
                "a high-pass filter leaves. It makes the exponent too small: start above that."
            )
        if freqs[-1] > self.deep[1]:
            found.append(
                f"{stated} runs into a roll-off of {name} that starts near {self.lowpass:.3g} Hz, "
                "as a low-pass filter leaves. It makes the exponent too large: end the range below "
                "it."
            )
        held = [
            (band, dip)
            for band, dip in zip(self.notches, self.dips, strict=True)
            if (np.abs(freqs - dip[0]) <= (band[1] - band[0]) / 4).any()
        ]
        if held:
            (centre, depth), bands = held[0][1], [_rounded(*band) for band, _ in held]
            found.append(
                f"{stated} holds a dip of {depth:.0f} dB in {name} at {centre:.3g} Hz, as a notch "
                f"filter leaves. It distorts the fit: pass exclude={bands}."
            )
        if self.leak and self.leak[1] < freqs[-1] < self.leak[0]:
            found.append(
                f"A strong line at {self.leak[0]:.3g} Hz, such as mains hum, leaks into {stated} "
                f"from {self.leak[1]:.3g} Hz up. Take the spectrum with a taper, or filter it out."
            )
        return " ".join(found)

    def warn(self, freqs: FloatArray) -> None:
        """Warn of the marks that lie among the fitted `freqs`."""
        if message := self.describe(freqs):
            warn(message)


def find_filters(freqs: FloatArray, power: FloatArray, *, n_tried: int = 1) -> Filters:
    """Search the geometric mean of spectra, (..., n_freqs), over their whole frequency axis.

    A group's recordings share their filters, and their mean has the fewest peaks to mislead.
    Broken spectra do not count. `n_tried` is the number of spectra among which this one was picked.
    """
    whole = slice(freqs.searchsorted(0, "right"), -1)  # a one-sided density is halved at both ends
    rows, freqs = power.reshape(-1, freqs.size)[:, whole], freqs[whole]
    tops = rows.max(axis=1, keepdims=True, initial=0)
    sound = (tops[:, 0] > 0) & (tops[:, 0] < np.inf)
    if freqs.size < _FEWEST_BINS or not sound.any():
        return Filters()
    shares = rows[sound]
    shares /= tops[sound]
    decibels = 10 * np.log10(np.maximum(shares, 1e-30, out=shares), out=shares).mean(axis=0)
    shape, chance = outline(freqs, decibels), _FALSE_ALARMS / n_tried
    # The worst of many spectra may have a rhythm whose flank is as steep as a gentle filter.
    least = 2 * _THIRD_OCTAVE_FALL * (n_tried > 1)

    def doubt(values: FloatArray, n_bins: AnyArray) -> _Noise:
        return lambda: np.maximum(chance_depth(values, n_bins, 10 * chance), least)

    noise = doubt(decibels, shape.n_bins)
    high = _low_pass(shape, noise)
    # A stop band's ripple is no noise, and a high-pass lowers all the bins under a step.
    passed = decibels[: max(np.searchsorted(freqs, high), _FEWEST_BINS)]
    pooled = doubt(passed, np.searchsorted(freqs, shape.freqs, "right"))
    low, high = _band_pass(shape, noise) or (_high_pass(shape, pooled), high)
    inside = (freqs >= low) & (freqs <= high)
    found = _notches(freqs[inside], decibels[inside], shape, chance / freqs.size)
    bands, dips = tuple(band for band, _ in found), tuple(dip for _, dip in found)
    return Filters(low, high, bands, dips, _deep(shape, low, high), _leak(freqs, decibels, shape))


def _rounded(low: float, high: float) -> tuple[int, int]:
    return math.floor(low), math.ceil(high)


def _low_pass(shape: Outline, noise: _Noise) -> float:
    """Return where the valleys start to fall steeply and for good."""
    steps, level = np.arange(shape.freqs.size), shape.valleys + shape.tilt
    highest_later = np.maximum.accumulate(shape.smooth[::-1])[::-1] + shape.tilt
    third, octave = (np.minimum(steps + reach, steps[-1]) for reach in (OCTAVE // 3, OCTAVE))
    needed = (
        _OCTAVE_FALL * np.maximum(_LOWEST_LOW_PASS / shape.freqs, 1) * (octave - steps) / OCTAVE
    )
    fall = level - highest_later[third]
    falls = (fall > _THIRD_OCTAVE_FALL) & (level - highest_later[octave] > needed)
    if falls.any():
        falls &= fall > noise()[third]
    if not falls.any():
        return math.inf
    first, curve = int(falls.argmax()), shape.smooth + shape.tilt
    untouched = median(level[max(first - OCTAVE // 2, 0) : first + 1]) - _UNTOUCHED / 1.5
    # Back from the slope to where it is level again, or as high as before.
    start = int(third[first]) - 1
    while start > 0 and curve[start] < untouched and curve[start - 1] - curve[start] > _STEEP_STEP:
        start -= 1
    return float(shape.freqs[start] * 2 ** (0.5 / OCTAVE))


def _high_pass(shape: Outline, noise: _Noise) -> float:
    """Return where the valleys end a steep rise to above all that lies below."""
    steps = np.arange(shape.freqs.size)
    highest_earlier = np.maximum.accumulate(shape.smooth)
    octave = np.minimum(steps + OCTAVE, steps[-1])
    rise = shape.valleys[octave] - highest_earlier
    rises = rise > _OCTAVE_RISE
    if rises.any():
        rises &= rise > noise()
    if not rises.any():
        return 0.0
    ahead = shape.valleys[: octave[np.flatnonzero(rises)[-1]] + OCTAVE // 2]
    return 1.15 * float(shape.freqs[np.argmax(ahead > ahead.max() - _UNTOUCHED)])


def _band_pass(shape: Outline, noise: _Noise) -> tuple[float, float] | None:
    """Return the top of a hill that is as narrow as a peak, but flat and with nothing beside it."""
    top = shape.smooth.max()
    plateau = np.flatnonzero(cut_peaks(shape.smooth, _BAND_PASS_STEPS) > top - 6)
    if not plateau.size or np.ptp(plateau) > 1.5 * OCTAVE or plateau[0] < OCTAVE // 2:
        return None
    sides = np.r_[: plateau[0] - OCTAVE // 2 + 1, plateau[-1] + OCTAVE // 2 : shape.freqs.size]
    if (
        sides[-1] < plateau[-1]
        or (top - shape.smooth[sides] < np.maximum(_BAND_PASS_FALL, noise()[sides])).any()
    ):
        return None
    return float(shape.freqs[plateau[0] + 1]), float(shape.freqs[plateau[-1] - 1])


def _deep(shape: Outline, low: float, high: float) -> tuple[float, float]:
    """Return how far beyond the two edges the spectrum is well under its level at them."""
    level, steps = shape.smooth + shape.tilt, np.log(shape.freqs)
    ends = [low, high]
    for side, direction in enumerate((-1, 1)):
        if 0 < ends[side] < math.inf:
            beyond = np.log(ends[side]) + direction * np.arange(2 * OCTAVE) * math.log(2) / 24
            curve = np.interp(beyond, steps, level)
            ends[side] = math.exp(beyond[np.argmax(curve < curve[0] - _DEEP)])
    return ends[0], ends[1]


def _notches(
    freqs: FloatArray, decibels: FloatArray, shape: Outline, chance: float
) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    """Return the band of each narrow dip below the valleys, and its deepest frequency and depth."""
    if freqs.size < _FEWEST_BINS:
        return []
    depth = np.interp(np.log(freqs), np.log(shape.freqs), shape.valleys) - decibels
    if depth.max() <= _LEAST_DIP:
        return []
    width = min(2 * (freqs.size // 40) + 1, 2 * int(1 / median(np.diff(freqs))) + 1)
    smooth = ndimage.median_filter(depth, width, mode="mirror")
    level = depth[smooth <= max(_LEAST_DIP, median(smooth))]  # a wide notch is no scatter
    single, several = np.maximum(chance_depth(level, np.array([1, width]), chance), _LEAST_DIP)
    deep = (depth > single) | (smooth > several)
    if not deep.any():
        return []
    runs, _ = ndimage.label((smooth > _UNTOUCHED) | (depth > _LEAST_DIP / 2))
    found = []
    for run in np.unique(runs[deep]):
        bins = np.flatnonzero(runs == run)
        if bins[0] > 0 and bins[-1] < freqs.size - 1:
            deepest = bins[depth[bins].argmax()]
            band = float(freqs[bins[0] - 1]), float(freqs[bins[-1] + 1])
            found.append((band, (float(freqs[deepest]), float(depth[deepest]))))
    return found


def _leak(freqs: FloatArray, decibels: FloatArray, shape: Outline) -> tuple[float, float] | None:
    """Return the tallest line if its skirt falls as an untapered one does, and how far it shows."""
    top = int(np.argmax(decibels - np.interp(freqs, shape.freqs, shape.valleys)))
    if top < _FEWEST_BINS:
        return None
    distance = freqs[top] - freqs[: top - 1]
    shares = decibels[: top - 1] + 20 * np.log10(distance)  # constant along such a skirt
    skirt = shares[-7:-1]
    if np.ptp(skirt) > 2 * _UNTOUCHED or decibels[top] < decibels[top - 3] + _LEAST_DIP:
        return None
    hidden = np.flatnonzero(skirt.min() - shares < 10 * math.log10(_LEAK_SHARE))
    return float(freqs[top]), float(freqs[hidden.max(initial=0)])
