"""What the band-power check measures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core import FloatArray
from ...stats import Design
from ...stats._verdict import Measure, Measures
from ._band_parts import DB, BandParts
from ._spectra import Band
from ._split import Split

SMALLEST_EFFECT = 0.5  # dB: 12% in power, about what one person varies by from minute to minute


@dataclass(frozen=True)
class Ratio:
    """A band's power, over that of another band if there is one."""

    band: BandParts
    over: BandParts | None

    def part(self, name: str) -> FloatArray:
        """Return a part of `BandParts` for the whole measure."""
        return np.asarray(getattr(self.band, name) - getattr(self.over, name, 0.0))

    def decibels(self, name: str) -> FloatArray:
        """Return a power of `BandParts`, over the other band's, in dB."""
        return np.asarray(DB * np.log(getattr(self.band, name) / getattr(self.over, name, 1.0)))

    @property
    def over_background(self) -> FloatArray:
        """The measure, once each band's power is divided by its background."""
        return self.decibels("total") - self.decibels("under")

    @cached_property
    def other_band(self) -> FloatArray:
        """The part of the rhythms that only the other band holds."""
        if self.over is None:
            return np.zeros_like(self.band.total)
        return self.over.shared_with(self.band.band) - self.over.rhythms

    @property
    def own(self) -> FloatArray:
        """The part of the band's own rhythm, which a wider band that divides it holds as well."""
        return self.band.own - (self.over.shared_with(self.band.band) if self.over else 0.0)


def band_measures(
    split: Split, design: Design, band: Band, over: Band | None, smallest_effect: Any = None
) -> Measures:
    """Measure one channel's recordings, and split the effect."""
    ratio = Ratio(BandParts(split, design, band), over and BandParts(split, design, over))
    name = "Band power" if over is None else "Ratio"
    rhythms, background, level = (ratio.part(k) for k in ("rhythms", "background", "level"))
    crossing, flank = ratio.band.crossing, ratio.band.flank
    parts = {
        "level": ("Background's level", level),
        "shape": ("Background's shape", background - level),
        "crossing": ("A peak crossing an edge", crossing),
        "flank": ("A neighbour's flank", flank),
        **({} if over is None else {"other band": ("The other band", ratio.other_band)}),
        "rhythm": ("The band's own rhythm", ratio.own),
    }
    under = "Background's power" if over is None else "Background's ratio"
    confounds = {"background": Measure(under, "dB", ratio.decibels("under"))}
    if over is not None:
        confounds["level"] = Measure("Background in the band", "dB", DB * np.log(ratio.band.under))
    return Measures(
        observed=Measure(name, "dB", ratio.decibels("total")),
        corrected=Measure("Less the background", "dB", rhythms),
        predicted=Measure("From the background", "dB", background),
        confounds=confounds,
        others={"over background": Measure("Over the background", "dB", ratio.over_background)},
        parts={key: Measure(label, "dB", values) for key, (label, values) in parts.items()},
        smallest_effect=smallest_effect or SMALLEST_EFFECT / design.span,
        missing={"a spectrum that cannot be used": np.isnan(ratio.band.total)},
        data=ratio,
    )
