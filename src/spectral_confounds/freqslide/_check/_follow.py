"""Say which of a person's peaks are the band's rhythm, and find its top in each recording.

Peaks are read through a Mexican hat, the second derivative of a Gaussian. No straight line shows
through it, and no parabola moves its maximum. So it matters little if some of the background, or of
a neighbour's flank, is left under a peak.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core import AnyArray, BoolArray, FloatArray
from ...aperiodic._account import SIZE, Account, People, match_rhythms
from .._mode import BACKGROUND_ERROR, FALSE_ALARMS

REACH = 0.25  # a rhythm is followed beyond either edge by this share of the edge's frequency
_NEAR = 0.05  # a rhythm that typically lies this share beyond an edge is still the band's
_STRAY = 0.2  # SD in log frequency: of two like peaks, the one nearer the band's centre is meant
_LAST_RESORT = 0.01  # the weight of a peak that counts only if a person has no likelier one
# Two peaks are one rhythm that moves if they occur together this much less often than by chance.
_TAKING_TURNS = 0.15
_LEAST_HEIGHT = 2.5  # standard errors; the person's model must also have a peak there
_SHARP = 0.25  # of the usual hat's width: about one bin, for peaks as narrow as a sine's
_STEPS = 8  # points to one width of the hat, on the grid where tops are sought


@dataclass(frozen=True)
class Tops:
    """The rhythm of each recording and channel; NaN where it has none."""

    frequency: FloatArray
    plain: FloatArray  # the same under a plain Gaussian, which anything left under a peak moves
    power: FloatArray  # the variance of its peak
    neighbours: FloatArray  # (..., n_freqs): other peaks, as fitted under it and measured beside it
    overshadowed: BoolArray  # whether a higher peak lies within reach of the band


@dataclass(frozen=True)
class Noise:
    """How a study's spectra scatter by chance."""

    n_averages: FloatArray  # (n_recordings,): what a bin is worth in a smooth sum over many
    shared: FloatArray  # (n_freqs, n_freqs): the bins' correlation, scaled to a sum of 1 for each


class _Hat:
    """A Mexican hat at each point of a grid that reaches beyond a band."""

    def __init__(self, freqs: FloatArray, band: FloatArray, width: float) -> None:
        low = max((1 - REACH) * np.nanmin(band), freqs[0])
        high = min((1 + REACH) * np.nanmax(band), freqs[-1])
        self.grid, self.step = np.arange(low, high, width / _STEPS), width / _STEPS
        self.width = width
        self.merged = 3**0.5 * width  # from its top to its trough: closer peaks show as one
        distance = (freqs[:, np.newaxis] - self.grid) / width
        self.bells = np.exp(-0.5 * distance**2)
        self.bells /= self.bells.sum(axis=0)
        self.weights = (1 - distance**2) * self.bells

    def at(self, curves: FloatArray, hertz: FloatArray) -> FloatArray:
        """Return the values of (..., n_grid) nearest to frequencies, (..., n_places)."""
        places = np.nan_to_num((hertz - self.grid[0]) / self.step).round().astype(np.intp)
        return np.take_along_axis(curves, places.clip(0, self.grid.size - 1), axis=-1)

    def top(self, curves: FloatArray, odds: AnyArray | float) -> tuple[FloatArray, FloatArray]:
        """Return the place and the height of each curve's likeliest maximum; NaN for none."""
        rising = np.diff(curves) > 0
        is_top = np.zeros(curves.shape, dtype=bool)
        is_top[..., 1:-1] = rising[..., :-1] & ~rising[..., 1:]
        is_top &= odds > 0
        best = np.where(is_top, curves * odds, -np.inf).argmax(axis=-1, keepdims=True)
        around = np.take_along_axis(curves, best + np.arange(-1, 2), axis=-1)
        around[np.logical_not(is_top.any(axis=-1))] = np.nan
        before, height, after = np.moveaxis(around, -1, 0)
        vertex = (after - before) / (2 * (2 * height - before - after))  # of a parabola
        return self.grid[best[..., 0]] + vertex * self.step, height


def find_tops(
    account: Account,
    people: People,
    cells: People,
    band: FloatArray,
    width: float,
    noise: Noise,
) -> Tops:
    """Read the top of the power that is neither background nor a neighbour.

    `cells` joins the recordings of one person in one condition. `band` is (2,) or
    (n_recordings, 2). `width` is the SD in Hz of the hat's Gaussian.
    """
    hat = _Hat(account.freqs, band, width)
    all_peaks = (account.power - account.background) @ hat.weights
    prominence = np.log1p(np.maximum(all_peaks, 0) / (account.background @ hat.bells))
    prominence = np.nan_to_num(hat.at(prominence, account.peak_frequency[account.person]))
    odds = _odds_by_place(account, people, band, prominence, hat.grid)
    own = _own_peaks(account, people, prominence, odds, hat)

    # A neighbour's changes of shape stay in, since they could take up some of the rhythm's shift.
    under = account.background + account.peaks(SIZE, ~own)
    rhythm = account.power - under
    centres = np.where(own, account.peak_frequency, np.inf)[..., np.newaxis]
    near_own = np.abs(hat.grid - centres).min(axis=2) < hat.merged
    frequency, height = hat.top(rhythm @ hat.weights, (odds * near_own)[account.person])

    variance = under**2 @ hat.weights**2 / noise.n_averages[:, np.newaxis, np.newaxis]
    variance += (BACKGROUND_ERROR * under @ hat.bells) ** 2
    error = np.sqrt(hat.at(variance, frequency[..., np.newaxis])[..., 0])
    absent = ~(height > _LEAST_HEIGHT * error)
    frequency[absent] = height[absent] = np.nan

    plain = hat.top(rhythm @ hat.bells, np.abs(hat.grid - frequency[..., np.newaxis]) < width)[0]
    least_power = height * width  # a peak holds more than the hat shows of it

    # A condition is read in one way throughout, or its trials would differ by the way alone.
    unread = np.isnan(cells.own_mean(frequency))
    if unread.any():
        sharp = _Hat(account.freqs, band, _SHARP * width)
        sharp_odds = hat.at(odds, sharp.grid[np.newaxis, np.newaxis])[account.person]
        found = _narrow_peaks(account, own, band, sharp, sharp_odds, noise)
        frequency[unread], plain[unread], least_power[unread] = (x[unread] for x in found)

    top = frequency[..., np.newaxis]
    in_peak = np.abs(account.freqs - top) < hat.merged
    power = np.trapezoid(rhythm * in_peak, account.freqs)
    beside = account.power - account.background - account.rhythms(own)
    return Tops(
        frequency=frequency,
        plain=plain,
        power=np.maximum(power, least_power),
        neighbours=np.where(in_peak, account.rhythms(~own), beside),
        overshadowed=np.abs(hat.top(all_peaks, 1.0)[0] - frequency) > hat.merged,
    )


def _narrow_peaks(
    account: Account,
    own: BoolArray,
    band: FloatArray,
    hat: _Hat,
    odds: FloatArray,
    noise: Noise,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Seek a narrow peak in each recording's own spectrum; return its two tops and least power.

    The person's mean spectrum holds only a share of a peak that one condition has, so the model
    may miss it. With no model to say where it is, it must beat the noise of the whole band.
    """
    low, high = (edge[..., np.newaxis, np.newaxis] for edge in band.T)
    odds = odds * (hat.grid >= low) * (hat.grid <= high)
    neighbours = np.maximum(account.rhythms(~own), account.peaks(SIZE, ~own))
    under = account.background + np.maximum(neighbours, 0)
    # The cube root of power is nearly normal, with a third of its relative error.
    root = np.cbrt(account.power / under)
    # Noise grows with the power around a peak, so the ripples of a broad hill do not count.
    brim = np.minimum(hat.weights, 0)
    around = np.maximum(root @ brim / brim.sum(axis=0), 1)
    excess = 3 * (root - 1) @ hat.weights / around
    variance = np.sum(hat.weights * (noise.shared @ hat.weights), axis=0)
    variance = variance / noise.n_averages[:, np.newaxis, np.newaxis]
    variance += BACKGROUND_ERROR**2
    frequency, z = hat.top(excess / np.sqrt(variance), odds)
    # Noise rises through z so often (Rice, 1945): a hat's curve has one top in four widths.
    by_chance = (high - low)[..., 0] / (4 * hat.width) * np.exp(-0.5 * np.maximum(z, 0) ** 2)
    frequency[~(by_chance < FALSE_ALARMS)] = np.nan
    near = np.abs(hat.grid - frequency[..., np.newaxis]) < hat.width
    plain, height = hat.top((account.power - under) @ hat.bells, near)
    frequency[~(height > 0)] = np.nan
    return frequency, plain, np.where(height > 0, height * hat.width, np.nan)


def _odds_by_place(
    account: Account, people: People, band: FloatArray, prominence: FloatArray, grid: FloatArray
) -> FloatArray:
    """Return how likely a peak is to be the band's rhythm, (n_people, n_channels, n_grid)."""
    edges = people.own_mean(np.broadcast_to(band, (len(prominence), 2)))[people.first_rows]
    low, high = edges[:, :1, np.newaxis], edges[:, 1:, np.newaxis]
    in_band = (grid >= low) & (grid <= high)
    if band.ndim == 1:
        channels = enumerate(prominence.swapaxes(0, 1))
        home = np.array([_home(account.channel(k), people, band, x, grid) for k, x in channels])
        odds = np.where(home, 1.0, _LAST_RESORT * (in_band & home.any(axis=1, keepdims=True)))
    else:  # where each person has a band, its edges decide
        odds = np.where(in_band, 1.0, _LAST_RESORT)
    return np.asarray(odds * np.exp(-0.5 * (np.log(grid / np.sqrt(low * high)) / _STRAY) ** 2))


def _own_peaks(
    account: Account, people: People, prominence: FloatArray, odds: FloatArray, hat: _Hat
) -> BoolArray:
    """Flag the peaks that make up each person's rhythm, (n_people, n_channels, n_peaks).

    `prominence` is each peak's height over the background, in log power, in each recording.
    """
    centres = account.peak_frequency
    odds = hat.at(odds, centres) * (centres >= hat.grid[0]) * (centres <= hat.grid[-1])
    ratios = account.peak_curves / account.own_background[:, :, np.newaxis]
    heights = (ratios @ hat.bells).max(axis=-1)  # smoothed, or a spike of noise would count
    score = np.nan_to_num(odds * heights)
    main = score.argmax(axis=-1, keepdims=True)
    beside = np.abs(centres - np.take_along_axis(centres, main, axis=-1)) < hat.merged
    of_main = np.take_along_axis(prominence, main[people.person], axis=-1)
    moved = _take_turns(of_main, prominence, people.own_mean)[people.first_rows] & (odds > 0)
    return np.asarray((beside | moved) & score.any(axis=-1, keepdims=True))


def _home(
    account: Account, people: People, band: FloatArray, prominence: FloatArray, grid: FloatArray
) -> BoolArray:
    """Flag where the study has its main rhythm of the band at one channel, and where that moves."""
    rhythms = match_rhythms(account, people)
    inside = np.abs(np.clip(rhythms.frequency, *band) / rhythms.frequency - 1) <= _NEAR
    belongs = rhythms.member[account.person, 0, :, np.newaxis] == np.arange(inside.size)
    of_rhythms = np.max(prominence[..., np.newaxis] * belongs, axis=1)[people.included]
    main = np.where(inside, of_rhythms.sum(axis=0), -1.0).argmax()
    same = _take_turns(of_rhythms[:, [main]], of_rhythms, lambda values: values.mean(axis=0))
    same[main] = True
    return np.asarray(same[rhythms.borders[1:-1].searchsorted(grid)] & inside.any())


def _take_turns(
    first: FloatArray, second: FloatArray, mean: Callable[[FloatArray], FloatArray]
) -> BoolArray:
    """Tell from their prominence whether two peaks seldom show in the same recording."""
    return mean(first * second) < _TAKING_TURNS * mean(first) * mean(second)
