"""How an effect on power runs over frequency: its summit, its lobes and its flanks."""

from dataclasses import dataclass

import numpy as np

from ..._core import FloatArray
from ...aperiodic._model import COMES_DOWN, blur_sd
from ._correct import Split

# A rhythm has come down this many SDs of the wavelets' blur from its summit: a narrow one, any.
_NARROW_FLANK, _WIDE_FLANK = 2.0, 3.5
_REMEDIES = {
    "below": "Longer epochs or a lower high-pass would show that side.",
    "above": "A wider freq_range or a higher low-pass would show that side.",
}


@dataclass(frozen=True)
class BlindSide:
    """A side of the band on which the wavelets end before the effect does."""

    side: str
    remedy: str
    other_comes_down: bool  # as soon as a rhythm would


def blind_side(split: Split, sign: float) -> BlindSide | None:
    """Look for such a side, in the whole change as a share of the background."""
    wavelets, seen = split.wavelets, split.wavelets.included
    relative = sign * split.design.estimate(split.power.change / split.background)
    peak = wavelets.inside.start + int(relative[wavelets.inside].argmax())
    away = (wavelets.freqs - wavelets.freqs[peak]) / blur_sd(wavelets.freqs, wavelets.cycles)[peak]
    down = seen & (relative <= COMES_DOWN * relative[peak])
    for side, outward in (("below", -away), ("above", away)):
        if not (down & (outward > 0) | seen & (outward >= _NARROW_FLANK)).any():
            other = down & (outward < 0) & (outward > -_WIDE_FLANK)
            return BlindSide(side, _REMEDIES[side], bool(other.any()))
    return None


def effect_density(split: Split, sign: float) -> FloatArray:
    """Return the narrowband effect at each frequency, times a sign."""
    return np.asarray(sign * split.effect_on(split.narrowband) / split.wavelets.bandwidth)


def summit_beside(split: Split, sign: float) -> tuple[int, float]:
    """Return the effect's summit, and how far off the band it lies in SDs of the wavelets' blur."""
    freqs, inside = split.wavelets.freqs, split.wavelets.inside
    summit = summit_of(effect_density(split, sign), inside)
    beyond = max(freqs[inside.start] - freqs[summit], freqs[summit] - freqs[inside.stop - 1])
    return summit, float(beyond / blur_sd(freqs, split.wavelets.cycles)[summit])


def summit_of(values: FloatArray, inside: slice) -> int:
    """Return the summit to which the band's highest value belongs."""
    return climb(values, inside.start + int(values[inside].argmax()))


def climb(values: FloatArray, start: int) -> int:
    """Go uphill to the nearest summit."""
    while True:
        first = max(start - 1, 0)
        best = first + int(values[first : start + 2].argmax())
        if values[best] <= values[start]:
            return start
        start = best


def lobe(values: FloatArray, summit: int) -> float:
    """Sum the run of positive values around a summit."""
    runs = np.cumsum(values <= 0)
    return float(values[(runs == runs[summit]) & (values > 0)].sum())
