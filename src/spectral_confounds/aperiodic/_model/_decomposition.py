"""Take spectra apart into background, peaks and lines."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._core import AnyArray, BoolArray, FloatArray
from ._blur import Blur
from ._fitted import Fitted
from ._lines import find_lines
from ._misfit import diagnose
from ._settings import SUPPLE, Policy, Settings, Terms
from ._setup import lay_out

_USUAL_TERMS = Terms()


def decompose(
    freqs: FloatArray,
    power: FloatArray,
    *,
    n_averages: ArrayLike = 1.0,
    terms: Terms = _USUAL_TERMS,
    blur: Blur | None = None,
    included: BoolArray | None = None,
    precision: FloatArray | None = None,
    peak_in: tuple[float, float] | None = None,
    max_n_peaks: int = 6,
    width_limits: tuple[float, float] = (0.5, 12.0),
    least_height: float = 0.1,
    lines: bool = True,
    policy: Policy = SUPPLE,
) -> Decomposition:
    """Fit the model to spectra, (n_spectra, n_freqs), that are positive where `included`.

    `precision` scales `n_averages` bin by bin. `peak_in` keeps a peak in that band however weak,
    since one that is left out lifts the background under itself.
    """
    from ._batch import Batch
    from ._search import search

    freqs, power = np.asarray(freqs, dtype=np.float64), np.asarray(power, dtype=np.float64)
    included = np.ones(freqs.size, dtype=bool) if included is None else included
    if peak_in is not None:
        peak_in = (float(peak_in[0]), float(peak_in[1]))
    settings = Settings(terms, policy, blur, peak_in, max_n_peaks, width_limits, least_height)
    labels = find_lines(freqs, power, included, blur) if lines else np.zeros(power.shape, np.intp)
    weight = (included & (labels == 0)) * (1.0 if precision is None else np.sqrt(precision))
    batch = Batch(lay_out(freqs, included, settings), power, weight)
    counts = np.broadcast_to(np.asarray(n_averages, dtype=np.float64), len(power))
    choice = search(batch, included, counts, settings)
    return Decomposition(freqs, power, included, labels, settings, batch, choice)


@dataclass(frozen=True)
class Decomposition(Fitted):
    """A fit of each spectrum, with any reason to doubt it."""

    @property
    def misfit(self) -> FloatArray:
        """The relative size of what the model and the noise leave unexplained, (n_spectra,)."""
        return self._diagnosis[0]

    @property
    def doubt(self) -> AnyArray:
        """Why not to trust each fit, as a key of `DOUBTS`; "" where there is no reason."""
        return self._diagnosis[1]

    @cached_property
    def _diagnosis(self) -> tuple[FloatArray, AnyArray]:
        return diagnose(self, self._batch, self._choice)
