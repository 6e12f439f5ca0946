"""The rhythms that a study's people share, and each recording's frequency and width of them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...._core import BoolArray, FloatArray, IntArray
from ..._account import (
    SIZE,
    Account,
    Band,
    OwnModels,
    People,
    least_squares,
    match_rhythms,
    peak_shapes,
    row_by_row,
    usual_bands,
)

_NAMES = {"delta": 4.0, "theta": 7.5, "alpha": 13.5, "beta": 30.0, "gamma": math.inf}  # up to Hz
_FULL_WIDTH = 2 * math.sqrt(2 * math.log(2))  # of a Gaussian at half height, in SD
# A rhythm that half the people of one of two groups show is still one of the study.
_FEWEST_PEOPLE = 0.25
_REACH = 1.5  # SD of the people's peaks together, to each side: a band holds 87% of its rhythm
_ABSENT = 0.25  # of the person's mean size: below this, a rhythm has no frequency or width


@dataclass(frozen=True)
class Rhythm:
    """One rhythm of a study."""

    name: str
    frequency: float  # the typical one, in Hz
    width: float  # the typical one at half height, in Hz; NaN if too few people show a peak
    band: Band  # in which its power is measured
    peaks: BoolArray  # (n_people, n_channels, n_peaks): those that belong to it
    main: IntArray  # (n_people, n_channels): the highest of them; -1 for none


def shared_rhythms(models: OwnModels, people: People) -> list[Rhythm]:
    """Return the rhythms that enough people show, from the slowest to the fastest.

    Hills of peaks that the field calls by one name, as low and high beta, are one rhythm.
    """
    matched, first_rows = match_rhythms(models, people), people.first_rows
    fitted = np.isfinite(people.own_mean(models.gain)) & people.included[:, np.newaxis]
    fewest = max(_FEWEST_PEOPLE * fitted[first_rows].sum(), 1)
    kinds, rhythms = np.searchsorted(list(_NAMES.values()), matched.frequency), {}
    for kind, name in enumerate(_NAMES):
        hills = np.flatnonzero(kinds == kind)
        peaks = np.isin(matched.member, hills)
        if peaks.any(axis=-1).sum() < fewest:
            continue
        highest = np.where(peaks, matched.prominence, -1.0).argmax(axis=-1)
        main = np.where(peaks.any(axis=-1), highest, -1)
        centres, sds = (_of_main(x, main) for x in (models.peak_frequency, models.peak_sd))
        frequency, sd = float(np.nanmedian(centres)), float(np.nanmedian(sds))
        reach = _REACH * math.hypot(sd, np.nanstd(centres))
        borders = matched.borders[[hills[0], hills[-1] + 1]]
        low, high = np.clip([frequency - reach, frequency + reach], *borders).tolist()
        rhythms[name] = Rhythm(name, frequency, _FULL_WIDTH * sd, (low, high), peaks, main)
    found = list(rhythms.values())
    lacking = {
        name: band for name, band in usual_bands(models.freqs).items() if name not in rhythms
    }
    weak = [_too_weak_to_fit(name, band, models, found) for name, band in lacking.items()]
    return sorted([*found, *filter(None, weak)], key=lambda rhythm: rhythm.frequency)


def _too_weak_to_fit(
    name: str, band: Band, models: OwnModels, found: list[Rhythm]
) -> Rhythm | None:
    """Stand in for a rhythm that one person's mean spectrum is too noisy to show, if it has room.

    Its change may still be clear in the group, and would otherwise pass for the background's.
    """
    low, high = band
    centre = (low + high) / 2
    if any(rhythm.band[0] < centre < rhythm.band[1] for rhythm in found):
        return None
    peaks = (models.peak_frequency >= low) & (models.peak_frequency <= high)
    for rhythm in found:
        peaks &= (
            _of_main(models.peak_frequency, rhythm.main)[..., np.newaxis] != models.peak_frequency
        )
    return Rhythm(name, centre, math.nan, (low, high), peaks, np.full(peaks.shape[:2], -1))


def frequency_and_width(
    account: Account, people: People, cells: IntArray, rhythm: Rhythm
) -> tuple[FloatArray, FloatArray]:
    """Return both in Hz, (n_recordings, n_channels); NaN where a recording lacks the rhythm.

    All the peaks of a person's rhythm move and widen together here. Apart, one of them would grow
    as another shrinks, and that would hide a shift.
    """
    person, gain = people.person, account.gain[..., np.newaxis]
    centre, sd = (_of_main(x, rhythm.main) for x in (account.peak_frequency, account.peak_sd))
    curve = np.sum(account.peak_curves * rhythm.peaks[..., np.newaxis], axis=2, keepdims=True)
    shapes = peak_shapes(account.freqs, curve, sd[..., np.newaxis])
    others = account.rhythms(~rhythm.peaks)
    alone = (account.power - account.background - others) / gain
    solve = least_squares(shapes, account.weights / account.own_model**2, n_free=0)
    sizes = row_by_row(solve, person, alone - curve[person, :, 0])
    sizes[..., SIZE] += 1
    size, shift, widening, _ = np.moveaxis(sizes, -1, 0)

    # One window's size may be near zero by chance, so the mean of those like it is the divisor.
    alike = np.unique(person * (cells.max() + 1) + cells, return_inverse=True)[1]
    size = replace(people, person=alike).own_mean(size)
    size = np.where(size > _ABSENT, size, np.nan)
    frequency = centre[person] + sd[person] * shift / size
    return frequency, _FULL_WIDTH * sd[person] * (1 + widening / size)


def _of_main(values: FloatArray, main: IntArray) -> FloatArray:
    """Pick each person's value for the main peak; NaN where there is none."""
    picked = np.take_along_axis(values, main[..., np.newaxis], axis=-1)[..., 0]
    return np.where(main >= 0, picked, np.nan)
