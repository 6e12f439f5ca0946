"""Say which of a person's peaks are the band's rhythm, and find its top in each recording."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray, FloatArray
from ...aperiodic._account import SHIFT, SIZE, WIDENING, Account, People, match_rhythms
from .._mode import BACKGROUND_ERROR

REACH = 0.25  # a rhythm is followed beyond either edge by this share of the edge's frequency
_NEAR = 0.05  # a rhythm that typically lies this share beyond an edge is still the band's
_MERGED = 2.0  # kernels; smoothing makes one hill of peaks that are closer
# Two peaks are one rhythm that moves if they occur together this much less often than by chance.
_TAKING_TURNS = 0.3
_LEAST_HEIGHT = 3.5  # standard errors; noise alone has such a peak in about 1% of recordings
_STEPS = 8  # points a kernel on the grid where tops are sought


@dataclass(frozen=True)
class Tops:
    """The rhythm of each recording and channel; NaN where it has none."""

    frequency: FloatArray
    height: FloatArray  # its smoothed density there
    neighbours: FloatArray  # (..., n_freqs): the density of all other peaks
    overshadowed: BoolArray  # whether a higher peak lies within reach of the band


def find_tops(
    account: Account, people: People, band: FloatArray, kernel: float, n_averages: FloatArray
) -> Tops:
    """Smooth the power that is neither background nor a neighbour, and read its maximum.

    `band` is (2,) or (n_recordings, 2). `kernel` is the SD in Hz of the smoothing Gaussian.
    """
    low, high = max((1 - REACH) * np.nanmin(band), account.freqs[0]), (1 + REACH) * np.nanmax(band)
    grid = np.arange(low, min(high, account.freqs[-1]), kernel / _STEPS)
    bells = np.exp(-0.5 * ((account.freqs[:, np.newaxis] - grid) / kernel) ** 2)
    bells *= (account.freqs[1] - account.freqs[0]) / (kernel * np.sqrt(2 * np.pi))
    own = _own_peaks(account, people, band, kernel, grid, bells)
    neighbours = sum(account.peaks(change, ~own) for change in (SIZE, SHIFT, WIDENING))
    under = account.background + neighbours
    smooth = (account.power - under) @ bells

    distance = np.abs(grid - account.peak_frequency[..., np.newaxis])
    near_own = ((distance < _MERGED * kernel) & own[..., np.newaxis]).any(axis=2)
    frequency, height = _highest_maximum(grid, smooth, near_own[account.person])
    at_top = np.nan_to_num((frequency - low) * _STEPS / kernel).round().astype(np.intp)
    variance = under**2 @ bells**2 / n_averages[:, np.newaxis, np.newaxis]
    variance += (BACKGROUND_ERROR * under @ bells) ** 2
    error = np.sqrt(np.take_along_axis(variance, at_top[..., np.newaxis], axis=-1)[..., 0])
    absent = ~(height > _LEAST_HEIGHT * error)
    frequency[absent] = height[absent] = np.nan
    other, other_height = _highest_maximum(grid, (account.power - account.background) @ bells, True)
    overshadowed = (np.abs(other - frequency) > _MERGED * kernel) & (other_height > height)
    return Tops(frequency, height, np.asarray(neighbours), overshadowed)


def _own_peaks(
    account: Account,
    people: People,
    band: FloatArray,
    kernel: float,
    grid: FloatArray,
    bells: FloatArray,
) -> BoolArray:
    """Flag the peaks that make up each person's rhythm, (n_people, n_channels, n_peaks)."""
    centres, person = account.peak_frequency, account.person
    places = np.nan_to_num(centres - grid[0]) * _STEPS / kernel
    places = np.clip(places.round().astype(np.intp), 0, grid.size - 1)
    own_bells = bells.T[places]
    under = np.vecdot(account.own_background[:, :, np.newaxis], own_bells)
    height = np.vecdot(account.peak_curves, own_bells) / under
    sizes = np.maximum(np.nan_to_num(account.peak_changes[:, :, SIZE]), 0)
    level = np.mean(account.background / account.own_background[person], axis=-1, keepdims=True)
    each_height = np.nan_to_num(height[person] * sizes / level)

    if band.ndim == 1:
        candidates = _members(account, people, band, each_height)
    else:  # where each person has a band, its edges decide
        low, high = people.own_mean(band)[people.first_rows].T[..., np.newaxis, np.newaxis]
        candidates = (centres >= low) & (centres <= high)
    candidates &= (centres >= grid[0]) & (centres <= grid[-1])

    main = np.where(candidates, height, -1.0).argmax(axis=-1, keepdims=True)
    merged = np.abs(centres - np.take_along_axis(centres, main, axis=-1)) < _MERGED * kernel
    main_height = np.sum(each_height * merged[person], axis=-1, keepdims=True)
    moved = _take_turns(main_height, each_height, people.own_mean)[people.first_rows]
    return np.asarray((merged | (candidates & moved)) & candidates.any(axis=-1, keepdims=True))


def _members(account: Account, people: People, band: FloatArray, height: FloatArray) -> BoolArray:
    """Flag the peaks of the study's largest rhythm in the band, wherever it has moved to."""
    members = np.zeros(account.peak_frequency.shape, dtype=bool)
    lowest, highest = band * [1 - _NEAR, 1 + _NEAR]
    for channel in range(members.shape[1]):
        rhythms = match_rhythms(account.channel(channel), people)
        belongs = rhythms.member[:, 0, :, np.newaxis] == np.arange(rhythms.frequency.size)
        heights = np.sum(height[:, channel, :, np.newaxis] * belongs[account.person], axis=1)
        heights = heights[people.included]
        inside = (rhythms.frequency >= lowest) & (rhythms.frequency <= highest)
        if inside.any():
            main = np.where(inside, np.log1p(heights).sum(axis=0), -1.0).argmax()
            same = _take_turns(heights[:, [main]], heights, lambda x: x.mean(axis=0))
            same[main] = True
            members[:, channel] = belongs[..., same].any(axis=-1)
    return members


def _take_turns(
    first: FloatArray, second: FloatArray, mean: Callable[[FloatArray], FloatArray]
) -> BoolArray:
    """Tell from their heights over the background whether two peaks seldom share a recording."""
    first, second = np.log1p(first), np.log1p(second)
    return mean(first * second) < _TAKING_TURNS * mean(first) * mean(second)


def _highest_maximum(
    grid: FloatArray, curves: FloatArray, allowed: BoolArray | bool
) -> tuple[FloatArray, FloatArray]:
    """Return the place and the height of each curve's highest local maximum; NaN for none."""
    is_top = np.zeros(curves.shape, dtype=bool)
    is_top[..., 1:-1] = (curves[..., 1:-1] > curves[..., :-2]) & (
        curves[..., 1:-1] >= curves[..., 2:]
    )
    is_top &= allowed
    best = np.where(is_top, curves, -np.inf).argmax(axis=-1, keepdims=True)
    around = np.take_along_axis(curves, best + np.arange(-1, 2), axis=-1)
    before, top, after = np.moveaxis(
        np.where(is_top.any(axis=-1, keepdims=True), around, np.nan), -1, 0
    )
    offset = (after - before) / (2 * (2 * top - before - after))  # the vertex of a parabola
    return grid[best[..., 0]] + offset * (grid[1] - grid[0]), top
