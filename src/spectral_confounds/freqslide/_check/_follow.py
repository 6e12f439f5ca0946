"""Say which of a person's peaks are the band's rhythm, and find its top in each recording.

Peaks are read through a Mexican hat, the second derivative of a Gaussian. No straight line shows
through it, and no parabola moves its maximum. So it matters little if some of the background, or of
a neighbour's flank, is left under a peak.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray, FloatArray
from ...aperiodic._account import SHIFT, SIZE, WIDENING, Account, People, match_rhythms
from .._mode import BACKGROUND_ERROR

REACH = 0.25  # a rhythm is followed beyond either edge by this share of the edge's frequency
_NEAR = 0.05  # a rhythm that typically lies this share beyond an edge is still the band's
_STRAY = 0.2  # SD in log frequency: of two like peaks, the one nearer the band's centre is meant
_LAST_RESORT = 0.01  # the weight of a peak that counts only if a person has no likelier one
_MERGED = 3**0.5  # widths of the hat, from its top to its trough: closer peaks show as one
# Two peaks are one rhythm that moves if they occur together this much less often than by chance.
_TAKING_TURNS = 0.15
_LEAST_HEIGHT = 2.5  # standard errors; the person's model must also have a peak there
_STEPS = 8  # points to one width of the hat, on the grid where tops are sought


@dataclass(frozen=True)
class Tops:
    """The rhythm of each recording and channel; NaN where it has none."""

    frequency: FloatArray
    power: FloatArray  # the variance of its peak
    neighbours: FloatArray  # (..., n_freqs): the density of all other peaks
    overshadowed: BoolArray  # whether a higher peak lies within reach of the band


class _Hat:
    """A Mexican hat at each point of a grid that reaches beyond a band."""

    def __init__(self, freqs: FloatArray, band: FloatArray, width: float) -> None:
        low = max((1 - REACH) * np.nanmin(band), freqs[0])
        high = min((1 + REACH) * np.nanmax(band), freqs[-1])
        self.grid, self.step = np.arange(low, high, width / _STEPS), width / _STEPS
        distance = (freqs[:, np.newaxis] - self.grid) / width
        self.bells = np.exp(-0.5 * distance**2)
        self.bells /= self.bells.sum(axis=0)
        self.weights = (1 - distance**2) * self.bells

    def at(self, curves: FloatArray, hertz: FloatArray) -> FloatArray:
        """Return the values of (..., n_grid) nearest to frequencies, (..., n_places)."""
        places = np.nan_to_num((hertz - self.grid[0]) / self.step).round().astype(np.intp)
        return np.take_along_axis(curves, places.clip(0, self.grid.size - 1), axis=-1)

    def top(self, curves: FloatArray, odds: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        """Return the place and the height of each curve's likeliest maximum; NaN for none."""
        rising = np.diff(curves) > 0
        is_top = np.zeros(curves.shape, dtype=bool)
        is_top[..., 1:-1] = rising[..., :-1] & ~rising[..., 1:]
        is_top &= odds > 0
        best = np.where(is_top, curves * odds, -np.inf).argmax(axis=-1, keepdims=True)
        around = np.take_along_axis(curves, best + np.arange(-1, 2), axis=-1)
        around[~is_top.any(axis=-1)] = np.nan
        before, height, after = np.moveaxis(around, -1, 0)
        vertex = (after - before) / (2 * (2 * height - before - after))  # of a parabola
        return self.grid[best[..., 0]] + vertex * self.step, height


def find_tops(
    account: Account, people: People, band: FloatArray, width: float, n_averages: FloatArray
) -> Tops:
    """Read the top of the power that is neither background nor a neighbour.

    `band` is (2,) or (n_recordings, 2). `width` is the SD in Hz of the hat's Gaussian.
    """
    hat, centres = _Hat(account.freqs, band, width), account.peak_frequency
    all_peaks = (account.power - account.background) @ hat.weights
    prominence = np.log1p(np.maximum(all_peaks, 0) / (account.background @ hat.bells))
    prominence = np.nan_to_num(hat.at(prominence, centres[account.person]))
    edges = people.own_mean(np.broadcast_to(band, (len(prominence), 2)))[people.first_rows]
    low, high = edges.T[..., np.newaxis, np.newaxis]
    in_band = (hat.grid >= low) & (hat.grid <= high)
    if band.ndim == 1:
        channels = enumerate(prominence.swapaxes(0, 1))
        home = np.array([_home(account.channel(k), people, band, x, hat.grid) for k, x in channels])
        odds = np.where(home, 1.0, _LAST_RESORT * (in_band & home.any(axis=1, keepdims=True)))
    else:  # where each person has a band, its edges decide
        odds = np.where(in_band, 1.0, _LAST_RESORT)
    odds = odds * np.exp(-0.5 * (np.log(hat.grid / np.sqrt(low * high)) / _STRAY) ** 2)
    in_reach = (centres >= hat.grid[0]) & (centres <= hat.grid[-1])
    own = _own_peaks(account, people, prominence, hat.at(odds, centres) * in_reach, _MERGED * width)

    neighbours = np.sum([account.peaks(kind, ~own) for kind in (SIZE, SHIFT, WIDENING)], axis=0)
    under = account.background + neighbours
    distance = np.abs(hat.grid - np.where(own, centres, np.inf)[..., np.newaxis]).min(axis=2)
    near_own = (odds * (distance < _MERGED * width))[account.person]
    rhythm = account.power - under
    frequency, height = hat.top(rhythm @ hat.weights, near_own)

    variance = under**2 @ hat.weights**2 / n_averages[:, np.newaxis, np.newaxis]
    variance += (BACKGROUND_ERROR * under @ hat.bells) ** 2
    error = np.sqrt(hat.at(variance, frequency[..., np.newaxis])[..., 0])
    absent = ~(height > _LEAST_HEIGHT * error)
    frequency[absent] = height[absent] = np.nan
    in_peak = np.abs(account.freqs - frequency[..., np.newaxis]) < _MERGED * width
    # A peak holds more than the hat shows of it, even where too much has been subtracted.
    power = np.maximum(np.trapezoid(rhythm * in_peak, account.freqs), height * width)
    overshadowed = np.abs(hat.top(all_peaks, 1.0)[0] - frequency) > _MERGED * width
    return Tops(frequency, power, neighbours, overshadowed)


def _own_peaks(
    account: Account, people: People, prominence: FloatArray, odds: FloatArray, merged: float
) -> BoolArray:
    """Flag the peaks that make up each person's rhythm, (n_people, n_channels, n_peaks).

    `prominence` is each peak's height over the background, in log power, in each recording.
    `odds` say how likely a peak is to be the rhythm, by its place alone.
    """
    centres = account.peak_frequency
    heights = (account.peak_curves / account.own_background[:, :, np.newaxis]).max(axis=-1)
    score = np.nan_to_num(odds * np.log1p(heights))
    main = score.argmax(axis=-1, keepdims=True)
    beside = np.abs(centres - np.take_along_axis(centres, main, axis=-1)) < merged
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
