"""The curves and the parameters of fitted spectra."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._core import BoolArray, FloatArray, IntArray
from ._lines import read_lines
from ._settings import Settings
from ._setup import mean_line

if TYPE_CHECKING:
    from ._batch import Batch
    from ._search import Choice


@dataclass(frozen=True)
class Fitted:
    """A fit of each spectrum, in the units of its power. Curves are as the blur shows them.

    Peaks come in the order in which they were found, and are padded with NaN.
    """

    freqs: FloatArray
    power: FloatArray
    included: BoolArray
    line_labels: IntArray
    settings: Settings
    _batch: Batch
    _choice: Choice

    @cached_property
    def background(self) -> FloatArray:
        """The backgrounds, (n_spectra, n_freqs)."""
        return self._choice.solution.background * self._unit

    @cached_property
    def lines(self) -> FloatArray:
        """What narrow lines add, (n_spectra, n_freqs)."""
        lines, there = np.zeros(self.power.shape), np.nonzero(self.line_labels > 0)
        under = self._choice.solution.model[there] * self._unit[there[0], 0]
        lines[there] = np.maximum(self.power[there] - under, 0)
        return lines

    @cached_property
    def model(self) -> FloatArray:
        """Background, peaks and lines together, (n_spectra, n_freqs)."""
        return self._choice.solution.model * self._unit + self.lines

    @property
    def peaks(self) -> FloatArray:
        """Each peak's curve, (n_spectra, most_peaks, n_freqs); 0 where there is none."""
        return self.derivatives[:, self._batch.problem.n_background :: self._batch.problem.stride]

    @cached_property
    def derivatives(self) -> FloatArray:
        """Those of the model by each parameter, (n_spectra, n_parameters, n_freqs)."""
        return self._batch.differentiate(self._choice.models) * self._unit[..., np.newaxis]

    @cached_property
    def n_peaks(self) -> IntArray:
        """The number of peaks, without the lines."""
        problem = self._batch.problem
        return (self._choice.models.sizes - problem.n_background) // problem.stride

    @cached_property
    def peak_power(self) -> FloatArray:
        """What each peak adds at its centre before any blur, (n_spectra, most_peaks)."""
        return np.exp(self._peak_values[..., 0]) * self._unit

    @property
    def peak_frequency(self) -> FloatArray:
        """Each peak's centre in Hz."""
        return self._peak_values[..., 1]

    @cached_property
    def peak_sd(self) -> FloatArray:
        """The standard deviation in Hz of a Gaussian as wide as each peak at half height."""
        return np.exp(self._peak_values[..., 2])

    @property
    def peak_flanks(self) -> FloatArray:
        """Each peak's Lorentzian share, from 0 to 1."""
        values = self._peak_values
        return values[..., 3] if self.settings.terms.heavy_flanks else 0 * values[..., 1]

    @property
    def peak_errors(self) -> FloatArray:
        """Standard errors of log power, centre and log width, (n_spectra, most_peaks, 3)."""
        variances = np.diagonal(self._choice.solution.covariance, axis1=1, axis2=2)
        return np.sqrt(self._by_peak(variances * self.noise[:, np.newaxis]))[..., :3]

    @cached_property
    def line_shapes(self) -> FloatArray:
        """Centre, standard deviation and power of each line, (3, n_spectra, most_lines)."""
        if not self.line_labels.any():
            return np.empty((3, len(self.power), 0))
        return read_lines(self.freqs, self.lines, self.line_labels)

    @property
    def noise(self) -> FloatArray:
        """The relative variance of a bin, with any misfit counted in, (n_spectra,)."""
        return self._choice.noise

    @property
    def law(self) -> dict[str, FloatArray]:
        """The background's parameters as `SpectrumFit` names them, each (n_spectra,)."""
        return self._batch.describe(self._choice.models.theta, self._choice.variances)

    @cached_property
    def _mean_line(self) -> FloatArray:
        line = mean_line(np.log(self.freqs[self.included]))
        return np.asarray(line @ np.log(self.background[:, self.included]).T)

    @property
    def exponent(self) -> FloatArray:
        """The background's mean slope in log-log over the included bins, (n_spectra,)."""
        return np.asarray(-self._mean_line[1])

    @property
    def offset(self) -> FloatArray:
        """log10 power at 1 Hz of the line with that slope."""
        return np.asarray(self._mean_line[0] / math.log(10))

    def response(self, row: int, peaks: BoolArray | None = None) -> FloatArray:
        """Return how a background follows a small change in power, (n_freqs, n_freqs).

        The flagged `peaks` are counted with it.
        """
        problem, size = self._batch.problem, self._choice.models.sizes[row]
        slopes = self.derivatives[row, :size]
        counted = np.arange(size) < problem.n_background
        if peaks is not None:
            counted[problem.n_background :] = np.repeat(peaks[: self.n_peaks[row]], problem.stride)
        scores = slopes * (self._batch.weight[row] / self.model[row]) ** 2
        moves = self._choice.solution.covariance[row, :size, :size][counted] @ scores
        return np.asarray(slopes[counted].T @ moves)

    @cached_property
    def _unit(self) -> FloatArray:
        return np.asarray(np.exp(self._batch.log_unit)[:, np.newaxis])

    @cached_property
    def _peak_values(self) -> FloatArray:
        return self._by_peak(self._choice.models.theta)

    def _by_peak(self, values: FloatArray) -> FloatArray:
        first, stride = self._batch.problem.n_background, self._batch.problem.stride
        most = int(self.n_peaks.max())
        peaks = np.array(values[:, first : first + stride * most]).reshape(
            len(values), most, stride
        )
        peaks[np.arange(most) >= self.n_peaks[:, np.newaxis]] = math.nan
        return peaks
