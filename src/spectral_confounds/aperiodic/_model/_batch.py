"""A batch of spectra made ready for the kernels, and the two things that can be done to it."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray, FloatArray, IntArray
from ._setup import STEEPEST, Layout
from ._solver_kernel import N_NOTES, SCATTER, STATED, refine_rows
from ._start_kernel import propose_rows, valley_lines
from ._terms_kernel import DEPARTURE, EXPONENT, LEVEL, LOWER, MEAN, UPPER

CLOSE_ENOUGH, POLISHED = 0.2, 0.01  # in chi-square: for comparing models, and for a result


@dataclass(frozen=True)
class Models:
    """A model for each of some spectra. Parameters beyond a row's size are not in use."""

    rows: IntArray
    theta: FloatArray  # (n_rows, most_parameters)
    sizes: IntArray
    frozen: BoolArray  # like theta
    notes: FloatArray  # (n_rows, N_NOTES)

    def take(self, which: BoolArray | IntArray) -> Models:
        """Return a copy of some rows."""
        return Models(*(values[which] for values in vars(self).values()))

    def put(self, which: BoolArray | IntArray, others: Models) -> None:
        """Replace the models of some rows."""
        for name in ("theta", "sizes", "frozen", "notes"):
            getattr(self, name)[which] = getattr(others, name)


@dataclass(frozen=True)
class Solution:
    """What a fit leaves besides its parameters, in the batch's units."""

    background: FloatArray
    model: FloatArray
    covariance: FloatArray  # its first rows, for unit noise
    derivatives: FloatArray  # of the model: (n_rows, n_parameters or 0, n_freqs)


class Batch:
    """Spectra scaled so that their valleys end near 1, which makes their unit drop out."""

    def __init__(self, layout: Layout, power: FloatArray, weight: FloatArray) -> None:
        self.layout, self.problem, self.work = layout, layout.problem, layout.workspace()
        self.x = np.log(layout.freqs / self.problem.lowest)
        self.weight, self.line = weight, np.empty((len(power), 2))
        power = np.where(
            weight > 0, power, power.max(axis=1, keepdims=True, where=weight > 0, initial=0)
        )
        valley_lines(self.x, power, weight, np.empty(self.x.size), self.line)
        self.line[:, EXPONENT].clip(-STEEPEST, STEEPEST, out=self.line[:, EXPONENT])
        self.log_unit = self.line[:, LEVEL] - np.maximum(self.line[:, EXPONENT], 0) * self.x[-1]
        self.line[:, LEVEL] -= self.log_unit
        power *= np.exp(-self.log_unit)[:, np.newaxis]
        self.power = power

    def take(self, rows: IntArray, layout: Layout | None = None) -> Batch:
        """Return some of the spectra, for the same or another layout of the same bins."""
        taken = copy.copy(self)
        for name in ("power", "weight", "line", "log_unit"):
            setattr(taken, name, getattr(self, name)[rows])
        if layout is not None:
            taken.layout, taken.problem, taken.work = layout, layout.problem, layout.workspace()
        return taken

    @property
    def departure(self) -> slice:
        """Where the departure lies among the parameters."""
        return slice(DEPARTURE, DEPARTURE + len(self.problem.departures))

    @property
    def line_rates(self) -> FloatArray:
        """How log power at 1 Hz (a knee aside) and the exponent follow the parameters."""
        rates = np.zeros((2, self.problem.n_background))
        rates[0, [LEVEL, self.problem.knee]] = 1.0
        rates[:, EXPONENT] = math.log(self.problem.lowest), 1.0
        return rates

    def line_variances(self, solution: Solution) -> FloatArray:
        """Return the variances of those two for unit noise, (n_rows, 2)."""
        first, rates = self.problem.n_background, self.line_rates
        pairs = (rates[:, :, np.newaxis] * rates[:, np.newaxis]).reshape(2, -1)
        return np.asarray(solution.covariance[:, :first, :first].reshape(-1, first**2) @ pairs.T)

    def start(self, n_averages: FloatArray) -> Models:
        """Return the lines through the valleys, with no peaks."""
        n_rows = len(self.power)
        theta = np.tile(self.problem.limits[MEAN], (n_rows, 1))
        theta[:, [LEVEL, EXPONENT]] = self.line
        notes = np.zeros((n_rows, N_NOTES))
        notes[:, STATED] = notes[:, SCATTER] = 1 / n_averages
        sizes = np.full(n_rows, self.problem.n_background)
        return Models(np.arange(n_rows), theta, sizes, np.zeros(theta.shape, dtype=bool), notes)

    def line_curves(self) -> FloatArray:
        """Return those lines as spectra."""
        return np.exp(self.line[:, :1] - self.line[:, 1:] * self.x)

    def refine(
        self,
        models: Models,
        *,
        n_fixed: int = 0,
        tolerance: float = CLOSE_ENOUGH,
        n_covariances: int = 0,
        derivatives: bool = False,
    ) -> Solution:
        """Fit `models` in place, until a step promises less chi-square than `tolerance`."""
        n_rows, size = models.rows.size, int(models.sizes.max())
        curves = np.empty((2, n_rows, self.x.size))
        covariance = np.zeros((n_rows, min(n_covariances, size), size))
        slopes = np.zeros((n_rows, size * derivatives, self.x.size))
        n_peaks = (size - self.problem.n_background) // self.problem.stride
        too_smooth = float(self.layout.too_smooth[n_peaks]) if not n_fixed else 0.0
        refine_rows(
            *(self.problem, self.work, self.power, self.weight),
            *(models.rows, models.theta, models.sizes, models.frozen),
            n_fixed,
            too_smooth,
            tolerance,
            *(models.notes, curves, covariance, slopes),
        )
        return Solution(curves[0], curves[1], covariance, slopes)

    def propose(self, models: Models, curves: FloatArray, slot: int | None) -> FloatArray:
        """Return the best next peak over `curves`: log power, centre, log width, and its gain.

        It lies within the bounds of the peak whose parameters start at `slot`, if given.
        """
        templates, costs, weight = self.layout.templates, self.layout.templates.costs, self.weight
        if slot is not None:
            low, high = self.problem.limits[[LOWER, UPPER], slot + 1]
            outside = np.maximum(low - templates.centres, templates.centres - high)
            costs = np.where(outside <= max(outside.min(), 0), costs, np.inf)
            if low > self.problem.lowest or high < self.problem.highest:
                # Or a wide one would start on a stronger rhythm beyond the bounds, and stay.
                weight = weight * ((self.layout.freqs >= low) & (self.layout.freqs <= high))
        peaks, noise = np.empty((models.rows.size, 4)), models.notes[:, SCATTER].copy()
        scratch = np.empty((self.x.size + 4, models.rows.size))
        propose_rows(
            templates, costs, self.power, weight, models.rows, curves, noise, scratch, peaks
        )
        return peaks

    def differentiate(self, models: Models) -> FloatArray:
        """Return the models' derivatives by their parameters, (n_rows, n_parameters, n_freqs)."""
        held = models.take(np.arange(models.rows.size))
        return self.refine(held, n_fixed=held.theta.shape[1], derivatives=True).derivatives

    def end_exponents(self, theta: FloatArray) -> FloatArray:
        """Return the law's exponent with its departure over the lower and the upper half."""
        departures, x = self.problem.departures, self.problem.x
        span = math.log(self.problem.highest / self.problem.lowest)
        ends = np.reshape([np.interp([0, span / 2, span], x, d) for d in departures], (-1, 3))
        rises = theta[:, self.departure] @ np.diff(ends) / (span / 2)
        return np.asarray(theta[:, EXPONENT] - rises.T)

    def describe(self, theta: FloatArray, variances: FloatArray) -> dict[str, FloatArray]:
        """Turn the background's parameters into hertz and the data's units."""
        problem, exponent, unit = self.problem, theta[:, EXPONENT], np.exp(self.log_unit)

        def term(place: int, index: int = 0) -> FloatArray:
            return theta[:, place + index] if place else np.zeros(len(theta))

        level = self.log_unit + theta[:, LEVEL] + term(problem.knee)
        flat, change = np.expm1(term(problem.knee)), term(problem.slopes)
        with np.errstate(divide="ignore", over="ignore"):  # a flat spectrum has no knee to find
            knee = np.where(flat > 1e-6, problem.lowest * flat ** (1 / exponent), 0.0)
        place = problem.lowest * np.exp(term(problem.slopes, 1))
        return {
            "exponent": exponent,
            "exponent_stderr": np.sqrt(variances[:, 1]),
            "offset": (level + exponent * math.log(problem.lowest)) / math.log(10),
            "offset_stderr": np.sqrt(variances[:, 0]) / math.log(10),
            "knee": knee,
            "floor": term(problem.floor) * unit,
            "muscle": term(problem.muscle) * unit,
            "low_exponent": exponent - change,
            "break_frequency": np.where(change != 0, place, np.nan),
        }
