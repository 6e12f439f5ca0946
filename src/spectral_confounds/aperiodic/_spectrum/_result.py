"""Spectra on one frequency axis, with what a fit needs to know of how they were made."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import special

from ... import plot
from ..._core import AnyArray, FloatArray, IntArray, Result, check_count, check_flag
from .._model import Blur

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Spectrum"]


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum(Result):
    """Power spectra on one frequency axis.

    Attributes
    ----------
    freqs : ndarray, shape (n_freqs,)
        Frequencies in Hz, from 0.
    power : ndarray, shape (..., n_freqs)
        One-sided power density in the data's units² per Hz.
    n_averages : float, or ndarray of shape (...) where the spectra differ in it
        Effective number of averages, for `fit_additive`: the mean over many neighbouring bins, m,
        of a smooth spectrum has a relative variance of ``1 / (m * n_averages)``. Averaging raises
        it. Tapers and padding make neighbouring bins alike and lower it: one plain periodogram has
        1, and one with a Hann taper 0.51. Multitapers have nearly 1, however many they are: they
        steady each bin by sharing its neighbours' power.
    n_segments : int, or ndarray of shape (...) where the spectra differ in it
        Number of segments in each spectrum.
    """

    freqs: FloatArray
    power: FloatArray
    n_averages: float | FloatArray
    n_segments: int | IntArray = field(default=1, kw_only=True)
    _tapers: FloatArray | None = field(default=None, kw_only=True, repr=False)
    _taper_rate: float = field(default=1.0, kw_only=True, repr=False)  # their samples a second

    _columns = ("power",)
    _axes: ClassVar[tuple[str, ...]] = ("freqs",)

    @property
    def blur(self) -> Blur | None:
        """How the tapers spread power over frequency, for `fit_additive` and the checks."""
        return None if self._tapers is None else Blur.of_tapers(self._tapers, self._taper_rate)

    def mean(self, axis: int = 0, *, log: bool = False) -> Spectrum:
        """Average the spectra of independent series, such as trials.

        Series in which ``skip_nan=True`` found no intact segment are left out.

        Parameters
        ----------
        axis : int
            The leading axis to average over.
        log : bool
            Average the logarithms, as Samaha & Cohen do. The result is linear power again (the
            geometric mean); for single periodograms of noise it is 0.56 of the plain mean.

        Returns
        -------
        Spectrum
            The mean spectra, with their effective number of averages.
        """
        leading = self.power.shape[:-1]
        if not 0 <= check_count(axis, "axis", at_least=0) < len(leading):
            raise ValueError(
                f"axis={axis} is not a leading axis of power, whose shape is {self.power.shape}. "
                "The last axis is frequency."
            )
        counted = np.broadcast_to(self.n_segments, leading) > 0
        counted |= ~counted.any(axis=axis, keepdims=True)  # with none intact, the mean is NaN
        where = True if counted.all() else counted[..., np.newaxis]
        variance = 1 / np.asarray(self.n_averages)
        if check_flag(log, "log"):
            n_tapers = 1 if self._tapers is None else len(self._tapers)
            shape = np.maximum(n_tapers / variance, 1.0)
            variance = variance * shape * special.polygamma(1, shape)  # of a Gamma variate's log
            with np.errstate(divide="ignore"):
                power = np.exp(np.log(self.power).mean(axis=axis, where=where))
        else:
            power = self.power.mean(axis=axis, where=where)
        count = counted.sum(axis=axis)
        variance = (variance * counted).sum(axis=axis) / count / count
        return replace(
            self,
            freqs=self.freqs.copy(),
            power=power,
            n_averages=one_if_alike(1 / variance),
            n_segments=one_if_alike(np.broadcast_to(self.n_segments, leading).sum(axis=axis)),
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the spectra on log-log axes, and return the axes."""
        return plot.spectrum(self.freqs, self.power, ax=ax)


def one_if_alike(values: AnyArray) -> Any:
    """Return a plain number in place of an array that holds no other."""
    first = np.ravel(values)[0]
    return first.item() if np.all(values == first) else values
