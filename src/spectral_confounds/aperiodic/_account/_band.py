"""How the power in a band responds to each shape of the account."""

from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray, FloatArray
from ._background import BackgroundTerms
from ._people import DB, People
from ._rhythms import match_rhythms
from ._types import SIZE, Account, Band

# People's peaks scatter by more than this share of their frequency, so a rhythm whose typical
# frequency is so near a band is still the band's own.
_NEAR = 0.05


@dataclass(frozen=True)
class BandSources:
    """The power in a band by its source, each (n_recordings, n_channels).

    Under "scales", every source has been divided by the background's power law.
    """

    total: FloatArray
    background: FloatArray
    flank: FloatArray  # of the rhythms that lie outside the band
    crossing: FloatArray  # what peaks carry across the edges as they move or widen

    @property
    def rhythm(self) -> FloatArray:
        """What is left for the band's own rhythm."""
        return self.total - self.background - self.flank - self.crossing


class BandAccount:
    """One band of an account. Its weights turn a spectrum into the band's power."""

    def __init__(
        self,
        account: Account,
        terms: BackgroundTerms,
        people: People,
        band: FloatArray,
        weights: FloatArray,
        own: BoolArray | None = None,
    ) -> None:
        """Take a band, (2,) or (n_recordings, 2), and weights that broadcast to the power.

        `own` flags the band's own peaks, if they are known already.
        """
        self._account, self._terms, self._people, self._weights = account, terms, people, weights
        own = own_peaks(account, people, band) if own is None else own
        self._own = account.peaks(SIZE, own)
        self._flanks = account.peaks(SIZE, ~own)
        self._moves = account.moves
        self.total: FloatArray = np.vecdot(account.power, weights)
        self.background: FloatArray = np.vecdot(account.background, weights)

    def sources(self, assumption: str) -> BandSources:
        """Sum each source over the band."""
        people, gain = self._people, self._gain(assumption)
        curves = (self._account.power, self._account.background, self._flanks, self._moves)
        total, background, flank, moved = (np.vecdot(c / gain, self._weights) for c in curves)

        # The rhythm may also have more or less of itself inside the edges than is usual: for this
        # person, where its power passes from one of their peaks to another, and for the group.
        inside = np.vecdot(self._own / gain, self._weights)
        whole = (self._own / gain) @ np.gradient(self._account.freqs)
        own_inside, own_whole, own_total = map(people.own_mean, (inside, whole, total))
        typical = (people.group_mean(x / own_total) for x in (own_inside, own_whole))
        within = inside - _share(own_inside, own_whole) * whole
        between = own_inside - _share(*typical) * own_whole
        return BandSources(total, background, flank, moved + within + between)

    def parts(self, assumption: str) -> dict[str, FloatArray]:
        """Return values whose effect is each source's part of the effect on the band's decibels."""
        people, sources = self._people, self.sources(assumption)
        in_decibels = {
            key: people.in_decibels(getattr(sources, key), sources.total)
            for key in ("background", "crossing", "flank")
        }
        background = in_decibels.pop("background") + DB * np.log(self.total / sources.total)
        weighted = self._account.power * self._weights
        muscle = DB * np.vecdot(self._terms.noise, weighted) / self.total
        share = 1.0 if assumption == "scales" else sources.background / sources.total
        level = DB * self._level(share * np.ones(self.total.shape))
        return {
            "level": level,
            "shape": background - level - muscle,
            "muscle": muscle,
            **in_decibels,
        }

    def dilution(self, within: FloatArray) -> FloatArray:
        """Return what people's backgrounds do to the decibels of a change that they all share.

        The same added power is fewer decibels over more background. That makes an interaction of
        a term that varies `within` people with any term along which their backgrounds differ.
        """
        people, sources = self._people, self.sources("adds")
        step = np.where(np.isfinite(self.total), within[:, np.newaxis], np.nan)
        step -= people.own_mean(step)
        change = people.in_decibels(sources.rhythm, self.total)
        shared_change = step * people.group_mean(step * change) / people.group_mean(step**2)
        level = people.own_mean(np.log(self.background))
        share = people.group_mean(self.background / self.total)
        return np.asarray(-shared_change * share * (level - people.group_mean(level)))

    def _gain(self, assumption: str) -> FloatArray | float:
        """Return the factor that the rhythms are assumed to share with the background."""
        if assumption == "adds":
            return 1.0
        return np.asarray(np.exp(self._terms.law - self._people.group_mean(self._terms.law)))

    def _level(self, share: FloatArray) -> FloatArray:
        """Return what the log power would do if the background changed alike at all frequencies."""
        people, level = self._people, self._terms.level
        own_level = people.own_mean(level)
        within = people.own_mean(share) * (level - own_level)
        return np.asarray(
            within + people.group_mean(share) * (own_level - people.group_mean(level))
        )


def _share(part: FloatArray, whole: FloatArray) -> FloatArray:
    return np.asarray(np.divide(part, whole, out=0 * whole, where=whole > 0))


def band_weights(freqs: FloatArray, included: BoolArray, band: Band | FloatArray) -> FloatArray:
    """Return the hertz of bands, (..., 2), that each bin stands for; no two bands share power."""
    edges = np.r_[freqs[0], (freqs[1:] + freqs[:-1]) / 2, freqs[-1]]
    band = np.asarray(band)
    return np.asarray(np.diff(np.clip(edges, band[..., :1], band[..., 1:])) * included)


def own_peaks(account: Account, people: People, band: FloatArray) -> BoolArray:
    """Flag each person's peaks that belong to the band, (n_people, n_channels, n_peaks).

    A person's main peak of a rhythm belongs where that rhythm typically lies, so an alpha that
    has slowed past the edge is no theta. Where each person has a band, its edges alone decide.
    """
    edges = people.own_mean(np.broadcast_to(band, (people.person.size, 2)))[people.first_rows]
    low, high = edges.T[..., np.newaxis, np.newaxis]
    own: BoolArray = (account.peak_frequency >= low) & (account.peak_frequency <= high)
    if np.ptp(edges, axis=0).any():
        return own
    lowest, highest = edges[0] * [1 - _NEAR, 1 + _NEAR]
    for channel in range(own.shape[1]):
        rhythms = match_rhythms(account.channel(channel), people)
        inside = (rhythms.frequency >= lowest) & (rhythms.frequency <= highest)
        person, _, rhythm = there = np.nonzero(rhythms.main >= 0)
        own[person, channel, rhythms.main[there]] = inside[rhythm]
    return own
