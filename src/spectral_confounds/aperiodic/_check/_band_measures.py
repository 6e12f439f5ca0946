"""What the band-power check and its map measure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._core import FloatArray, check_band
from ...stats import finite_mean
from ...stats._verdict import (
    Design,
    Measure,
    Measures,
    Part,
    check_assume,
    within_term_of_interaction,
)
from .._account import (
    DB,
    Account,
    Band,
    BandAccount,
    Flexibility,
    People,
    Spectra,
    background_terms,
    band_weights,
    describe_account,
    fit_account,
)
from ._bands import check_own_bands, warn_if_bands_favour
from ._doubts import ChannelNames, warn_of_study
from ._spectra import read_band_spectra

SMALLEST_EFFECT = 0.5  # dB: 12% in power, about what one person varies by from minute to minute
LIMIT = (
    "A peak that jumps into or out of the band, or a filter that differs only there, would look "
    "the same as a change of the rhythm."
)
_PARTS = {
    "level": Part("Background's level", "the background's level"),
    "shape": Part("Background's shape", "the background's shape"),
    "muscle": Part("Muscle or a noise floor", "muscle activity or a floor of noise"),
    "crossing": Part("A peak crossing an edge", "a peak that moves across the band's edge"),
    "flank": Part("A neighbour's flank", "the flank of a rhythm outside the band"),
    "other band": Part("The other band", "a rhythm in the other band"),
    "rhythm": Part("The band's own rhythm", "the band's own rhythm"),
}
_RIVALS = {
    "the background's level and shape": ("level", "shape"),
    "the shoulder of broad activity": ("muscle",),
    "gain": ("level",),
    "a gain that differs between the bands": ("shape",),
    "unequal shares of rhythm": ("level",),
    "a peak that crosses the band's edge": ("crossing",),
    "power that moves to or from beside the band": ("crossing",),
    "a neighbour's flank": ("flank",),
    "the other band": ("other band",),
}


@dataclass(frozen=True)
class BandQuestion:
    """A design's effect on the power in a band, perhaps over that in another."""

    design: Design
    band: FloatArray  # (2,) or (n_recordings, 2)
    over: Band | None
    assumptions: tuple[str, ...]
    smallest_effect: float

    @classmethod
    def of(
        cls, design: Design, band: object, over: object, assume: object, smallest: float | None
    ) -> "BandQuestion":
        """Check the user's arguments."""
        bands = check_own_bands(band, design)
        other = None if over is None else check_band(over, name="over")
        if other is not None and np.array_equal(bands, other):
            raise ValueError(
                f"over=({other[0]:g}, {other[1]:g}) is the band itself, so every ratio is 1."
            )
        smallest = smallest or SMALLEST_EFFECT / design.span
        return cls(design, bands, other, check_assume(assume), smallest)

    @property
    def typical_band(self) -> Band:
        """The band, or the median of the recordings' own."""
        low, high = np.nanmedian(np.atleast_2d(self.band), axis=0)
        return float(low), float(high)

    @property
    def name(self) -> str:
        """What is measured, to begin a sentence with."""
        where = "at {:.3g} to {:.3g} Hz".format(*self.typical_band)
        if self.band.ndim > 1:
            where = f"in each person's own band (typically {where})"
        over = "" if self.over is None else " over power at {:g} to {:g} Hz".format(*self.over)
        return f"Power {where}{over}"

    def describe(self, spectra: Spectra) -> str:
        """Write the opening of the methods text."""
        assumed = {
            "adds": "that rhythms add to the background",
            "scales": "that rhythms scale with the background's power law",
        }
        assumptions = ", and assuming ".join(assumed[name] for name in self.assumptions)
        return (
            f"{self.name} was tested in dB. {describe_account(spectra)} One more peak was allowed "
            "for in the middle of the band. The corrected effect is the part of the usual one "
            "that was not made by the background, by rhythms outside the band, or by peaks that "
            f"moved across its edges. It was computed assuming {assumptions}."
        )

    def settings(self, spectra: Spectra) -> dict[str, object]:
        """Return the choices that a report lists."""
        bands = {"band": self.typical_band} | ({} if self.over is None else {"over": self.over})
        fitted = {"freq_range": spectra.span, "exclude": spectra.exclude}
        return {**bands, "assume": " or ".join(self.assumptions), **fitted}

    def read(
        self, freqs: object, power: object, freq_range: object, options: Mapping[str, object]
    ) -> Spectra:
        """Cut the user's spectra to a range that gives the bands their flanks."""
        bands = {"band": self._outer_edges} | ({} if self.over is None else {"over": self.over})
        flanked = list(bands.values())[: 1 + self._over_lies_apart]
        spectra = read_band_spectra(
            freqs, power, bands, freq_range, flanked=flanked, compared=True, **options
        )
        spectra.power[np.broadcast_to(np.isnan(self.band[..., 0]), len(spectra.power))] = np.nan
        return spectra

    def measure(
        self,
        spectra: Spectra,
        flexibility: Flexibility,
        name_channel: ChannelNames,
        n_jobs: int,
        progress: bool | None,
    ) -> tuple[Measures, Account]:
        """Split the decibels of each recording and channel into their parts."""
        design, people = self.design, People.of(self.design)
        tested = [self.band, np.array(self.over)][: 1 + self._over_lies_apart]
        account = fit_account(
            spectra,
            people.person,
            bands=tested,
            flexibility=flexibility,
            n_jobs=n_jobs,
            progress=progress,
        )
        warn_of_study(account, design, name_channel)
        warn_if_bands_favour(design, self.band, spectra.freqs, finite_mean(account.power, axis=1))
        terms = background_terms(account, people)

        def account_of(band: FloatArray) -> BandAccount:
            weights = band_weights(spectra.freqs, spectra.included, band)
            return BandAccount(account, terms, people, band, weights[..., np.newaxis, :])

        band = account_of(self.band)
        over = None if self.over is None else account_of(np.array(self.over))
        explained = {name: self._parts(band, over, people, name) for name in self.assumptions}
        usual, background = DB * np.log([band.total, band.background])
        others = {}
        if over is not None:
            others["level"] = Measure("Background in the band", "dB", background)
            usual, background = DB * np.log(
                [band.total / over.total, band.background / over.background]
            )
        others["background"] = Measure(
            "Background's power" if over is None else "Background's ratio", "dB", background
        )
        others["over background"] = Measure("Over the background", "dB", usual - background)
        measures = Measures(
            observed=Measure("Band power" if over is None else "Ratio", "dB", usual),
            parts=_PARTS,
            target="rhythm",
            explained=explained,
            smallest_effect=self.smallest_effect,
            rivals=_RIVALS,
            others=others,
            missing={"a spectrum or a band that cannot be used": np.isnan(usual)},
        )
        return measures, account

    def _parts(
        self, band: BandAccount, over: BandAccount | None, people: People, assumption: str
    ) -> dict[str, FloatArray]:
        parts = band.parts(assumption)
        within = within_term_of_interaction(self.design)
        if within is not None and assumption == "adds":
            parts["level"] += band.dilution(within)
        if over is None or self.over is None:
            return parts
        below = over.parts(assumption)
        for key in ("level", "shape", "muscle"):
            parts[key] -= below[key]
        # A wider band that divides this one holds its rhythm too, and that stays the target's.
        shared = np.diff(np.clip(self.band, *self.over)) / np.diff(self.band)
        own = people.in_decibels(
            shared * band.sources(assumption).rhythm, over.sources(assumption).total
        )
        all_rhythms = DB * np.log(over.total) - below["level"] - below["shape"] - below["muscle"]
        return parts | {"other band": own - all_rhythms}

    @property
    def _outer_edges(self) -> Band:
        return float(np.nanmin(self.band)), float(np.nanmax(self.band))

    @property
    def _over_lies_apart(self) -> bool:
        """Whether `over` is a band beside this one, and not a wide one that holds it."""
        low, high = self._outer_edges
        return self.over is not None and not self.over[0] <= low < high <= self.over[1]
