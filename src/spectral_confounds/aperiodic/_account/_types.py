"""The spectra that go into an account, and the account that comes out."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import BoolArray, FloatArray, IntArray
from .._model import Blur
from ._linear import row_by_row

Band: TypeAlias = tuple[float, float]

CHANGES = SIZE, SHIFT, WIDENING, SKEW = range(4)  # how a peak can differ from the person's own


@dataclass(frozen=True)
class Flexibility:
    """How freely a background may change from one recording to the next."""

    name: str
    bends: int  # the degree of the polynomial by which it may depart from the person's own
    # Added noise looks much like a flatter law, so allowing for it costs most of a study's power.
    # Each kind counts as far as the study shows it. These are its odds before the data are seen.
    odds_of_noise: float


USUAL = Flexibility("usual", bends=3, odds_of_noise=0.05)
OTHER_FLEXIBILITIES = (Flexibility("stiff", 2, 0.005), Flexibility("flexible", 4, 10.0))


@dataclass(frozen=True)
class Spectra:
    """Spectra within the fitted range; one that cannot be used is NaN."""

    freqs: FloatArray
    included: BoolArray
    power: FloatArray  # (..., n_freqs)
    n_averages: FloatArray  # (...)
    blur: Blur | None
    exclude: list[Band]  # the user's bands, and the notches that a default range avoids

    @property
    def span(self) -> Band:
        """The lowest and the highest frequency."""
        return float(self.freqs[0]), float(self.freqs[-1])


@dataclass(frozen=True)
class OwnModels:
    """The model of each person's mean spectrum, in the unit of the recordings' `gain`.

    A person's peaks come in the order in which they were found. An absent one has a curve of 0.
    """

    freqs: FloatArray
    included: BoolArray
    person: IntArray  # (n_recordings,), numbered from 0
    gain: FloatArray  # (n_recordings, n_channels): a spectrum's geometric mean; NaN if it is broken
    own_background: FloatArray  # (n_people, n_channels, n_freqs)
    own_model: FloatArray  # the same with the peaks and the lines
    weights: FloatArray  # the same: how far a relative departure from the model is trusted
    peak_curves: FloatArray  # (n_people, n_channels, n_peaks, n_freqs)
    peak_frequency: FloatArray  # (n_people, n_channels, n_peaks), in Hz
    peak_sd: FloatArray  # the same
    doubts: NDArray[np.object_]  # (n_people, n_channels): keys of the model's DOUBTS, or ""

    @cached_property
    def peak_shapes(self) -> FloatArray:
        """All the peaks' curves for one change after another, along the peaks' axis."""
        return peak_shapes(self.freqs, self.peak_curves, self.peak_sd)

    def channel(self, index: int) -> Self:
        """Keep one channel."""
        every = {field.name: getattr(self, field.name) for field in fields(self)}
        kept = {name: x[:, index : index + 1] for name, x in every.items() if np.ndim(x) > 1}
        return replace(self, **kept)


@dataclass(frozen=True)
class Account(OwnModels):
    """Each recording as a sum of its person's shapes. One that cannot be used is NaN."""

    flexibility: Flexibility
    power: FloatArray  # (n_recordings, n_channels, n_freqs); the background at excluded bins
    background: FloatArray  # like power: all that is smooth, muscle included
    peak_changes: FloatArray  # (n_recordings, n_channels, 4, n_peaks): multiples of `peak_shapes`
    unfound: FloatArray  # (n_people, n_channels, n_bands, n_freqs): a peak in each tested band

    @cached_property
    def moves(self) -> FloatArray:
        """The power that all the peaks carry elsewhere as they move and change their shape."""
        return self.peaks(SHIFT) + self.peaks(WIDENING) + self.peaks(SKEW)

    def rhythms(self, chosen: BoolArray) -> FloatArray:
        """Return the power of the chosen peaks with all their changes, shaped like `power`."""
        return np.asarray(sum(self.peaks(change, chosen) for change in CHANGES))

    def peaks(self, change: int, chosen: BoolArray | bool = True) -> FloatArray:
        """Return the power that one kind of change of the chosen peaks holds, shaped like `power`.

        `chosen` flags each person's peaks, (n_people, n_channels, n_peaks).
        """
        shapes = np.split(self.peak_shapes, len(CHANGES), axis=2)[change]
        counted = np.broadcast_to(chosen, self.peak_sd.shape)[self.person]
        return row_by_row(shapes.mT, self.person, self.peak_changes[:, :, change] * counted)


def peak_shapes(freqs: FloatArray, curves: FloatArray, sd: FloatArray) -> FloatArray:
    """Return how peaks change if they grow by their size, move or widen by their SD, or skew.

    The last three are derivatives over frequency, so they keep a peak's power. The skew is what a
    large shift does beyond the first derivative, at the tails. The four are joined along the axis
    before the frequencies.
    """
    there = np.isfinite(sd)
    shapes = np.zeros((len(CHANGES), *curves.shape))
    shape = shapes[SIZE][there] = curves[there]
    for change, factor in ((SHIFT, 1), (WIDENING, 1), (SKEW, 1 / 3)):
        shape = -factor * sd[there, np.newaxis] * np.gradient(shape, freqs, axis=-1)
        shapes[change][there] = shape
    return np.concatenate(list(shapes), axis=-2)
