"""The spectra that go into an account, and the account that comes out."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import BoolArray, FloatArray, IntArray
from .._model import Blur

Band: TypeAlias = tuple[float, float]

SIZE, SHIFT, WIDENING = range(3)  # the three ways in which a peak can differ from the person's own


@dataclass(frozen=True)
class Flexibility:
    """How freely a background may change from one recording to the next."""

    name: str
    bends: int  # the degree of the polynomial by which it may depart from the person's own
    # Added noise looks much like a flatter law, so allowing for it costs most of a study's power.
    # Each kind counts as far as the study shows it. These are its odds before the data are seen.
    odds_of_noise: float


USUAL = Flexibility("usual", bends=3, odds_of_noise=0.03)
OTHER_FLEXIBILITIES = (Flexibility("stiff", 2, 0.003), Flexibility("flexible", 4, 10.0))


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
class Account:
    """Each recording as a sum of its person's shapes. One that cannot be used is NaN.

    A person's peaks come in the order in which they were found. An absent one has a curve of 0.
    """

    freqs: FloatArray
    included: BoolArray
    flexibility: Flexibility
    person: IntArray  # (n_recordings,), numbered from 0
    power: FloatArray  # (n_recordings, n_channels, n_freqs); the background at excluded bins
    background: FloatArray  # like power: all that is smooth, muscle included
    peak_changes: FloatArray  # (n_recordings, n_channels, 3, n_peaks): multiples of `peak_shapes`
    # Each person's own model, in a unit of its own.
    own_background: FloatArray  # (n_people, n_channels, n_freqs)
    own_model: FloatArray  # the same with the peaks and the lines
    weights: FloatArray  # the same: how far each bin's relative departure is trusted
    peak_curves: FloatArray  # (n_people, n_channels, n_peaks, n_freqs)
    peak_frequency: FloatArray  # (n_people, n_channels, n_peaks), in Hz
    peak_sd: FloatArray  # the same
    unfound: FloatArray  # (n_people, n_channels, n_bands, n_freqs): a peak in each tested band
    doubts: NDArray[np.object_]  # (n_people, n_channels): keys of the model's DOUBTS, or ""

    def channel(self, index: int) -> "Account":
        """Keep one channel."""
        every = {name: value for name, value in vars(self).items() if np.ndim(value) > 1}
        return replace(self, **{name: value[:, index : index + 1] for name, value in every.items()})

    def peaks(self, change: int, chosen: BoolArray | bool = True) -> FloatArray:
        """Return the power that one kind of change of the chosen peaks holds, shaped like `power`.

        `chosen` flags each person's peaks, (n_people, n_channels, n_peaks).
        """
        shapes = peak_shapes(self.freqs, self.peak_curves, self.peak_sd, change)
        shapes = shapes * np.asarray(chosen)[..., np.newaxis]
        total = np.zeros(self.power.shape)
        for peak in range(shapes.shape[2]):
            size = self.peak_changes[:, :, change, peak, np.newaxis]
            total += size * shapes[self.person, :, peak]
        return total


def peak_shapes(freqs: FloatArray, curves: FloatArray, sd: FloatArray, change: int) -> FloatArray:
    """Return how peaks change if they grow by their size, or move or widen by about their SD.

    The last two are derivatives over frequency, so they keep a peak's power.
    """
    step = np.nan_to_num(sd)[..., np.newaxis]
    for _ in range(change):
        curves = -step * np.gradient(curves, freqs, axis=-1)
    return curves
