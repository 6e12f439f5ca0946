"""The result that every fit returns."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ... import plot
from ..._core import AnyArray, BoolArray, FloatArray, IntArray, Result, long_table
from ...plot._results import draw_fit_parts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["SpectrumFit"]

PEAK_FIELDS = (
    "peak_frequency",
    "peak_frequency_stderr",
    "peak_power",
    "peak_power_stderr",
    "peak_bandwidth",
    "peak_bandwidth_stderr",
    "peak_height",
    "peak_flanks",
)
_SHARED_FIELDS = ("method", "freqs", "included")


@dataclass(frozen=True, repr=False, eq=False)
class SpectrumFit(Result):
    """Fits of the 1/f background, one for each spectrum. Indexing selects spectra: ``fit[3]``.

    Every fit fills the same fields. What a fit does not estimate is NaN, and so are the values of
    a spectrum that could not be fitted.

    Attributes
    ----------
    method : str
        "additive", "censored", "fooof", "irasa", "linear", "polynomial" or "robust".
    exponent, exponent_stderr : ndarray, shape (...)
        Exponent of the background, positive where it falls, and its standard error.
    offset, offset_stderr : ndarray, shape (...)
        log10 power at 1 Hz (leaving a knee aside), and its standard error.
    knee : ndarray, shape (...)
        Knee in Hz, never negative, of ``10**offset / (knee**exponent + f**exponent)``; 0 for none.
    floor, muscle : ndarray, shape (...)
        Linear power of added white noise, and of the plateau of muscle activity; 0 for none.
    low_exponent, break_frequency : ndarray, shape (...)
        With two slopes, the exponent below the break, and the break in Hz (NaN for none).
    doubt : ndarray of str, shape (...)
        Why not to trust a fit; "" if there is no reason. "floor" and "knee": one exponent
        misleads. "peaks": they pass the cap or hide the background. "trough". "smoothed": one
        rhythm may count as several. "unexplained": it hardly fits. Every fit can report this,
        and "floor" over five octaves or more. `irasa` adds "artefacts": a few segments move it.
    misfit : ndarray, shape (...)
        Root mean square of what model and noise leave unexplained, as a share of the model.
    knee_in_range : ndarray of bool, shape (...)
        Whether the knee lies among the fitted frequencies. One outside them is a guess.
    r_squared : ndarray, shape (...)
        Share of the variance of log power that `model` explains in the included bins (of linear
        power for `fit_linear`; for `fit_fooof`, fooof's squared correlation).
    n_peaks : ndarray of int, shape (...)
        Number of peaks.
    peak_frequency, peak_frequency_stderr : ndarray, shape (..., most_peaks)
        Centre of each peak in Hz, ascending and padded with NaN, and its standard error.
    peak_power, peak_power_stderr : ndarray, shape (..., most_peaks)
        Linear power that each peak adds at its centre, and its standard error.
    peak_bandwidth, peak_bandwidth_stderr : ndarray, shape (..., most_peaks)
        Twice the standard deviation of each Gaussian in Hz, as in fooof, and its standard error.
    peak_height : ndarray, shape (..., most_peaks)
        log10 of the model over the background at each peak: what fooof calls its power.
    peak_flanks : ndarray, shape (..., most_peaks)
        Lorentzian share of each peak, from 0 to 1.
    line_frequency : ndarray, shape (..., most_lines)
        Narrow lines such as mains and flicker, in Hz, ascending and padded with NaN.
    coefficients : ndarray, shape (..., n_coefficients)
        For `fit_linear`, β0 and β1. For `fit_polynomial`, those of log10 power in ascending
        powers of log10 frequency, padded with zeros. Empty for the other fits.
    order : ndarray of int, shape (...)
        Order that `fit_polynomial` chose; 0 for the other fits.
    freqs : ndarray, shape (n_freqs,)
        The frequencies inside the range, in Hz.
    included : ndarray of bool, shape (n_freqs,)
        Which of them were fitted, and not excluded.
    power, background, model : ndarray, shape (..., n_freqs)
        The spectra, their fitted backgrounds, and those with their peaks; all in linear power.
    """

    method: str
    exponent: FloatArray
    exponent_stderr: FloatArray
    offset: FloatArray
    offset_stderr: FloatArray = field(repr=False)
    knee: FloatArray = field(repr=False)
    knee_in_range: BoolArray = field(repr=False)
    r_squared: FloatArray
    n_peaks: IntArray
    peak_frequency: FloatArray
    peak_frequency_stderr: FloatArray = field(repr=False)
    peak_power: FloatArray = field(repr=False)
    peak_power_stderr: FloatArray = field(repr=False)
    peak_bandwidth: FloatArray = field(repr=False)
    peak_bandwidth_stderr: FloatArray = field(repr=False)
    peak_height: FloatArray = field(repr=False)
    coefficients: FloatArray = field(repr=False)
    order: IntArray = field(repr=False)
    freqs: FloatArray
    included: BoolArray = field(repr=False)
    power: FloatArray = field(repr=False)
    background: FloatArray
    model: FloatArray = field(repr=False)
    floor: FloatArray = field(repr=False, kw_only=True)
    muscle: FloatArray = field(repr=False, kw_only=True)
    low_exponent: FloatArray = field(repr=False, kw_only=True)
    break_frequency: FloatArray = field(repr=False, kw_only=True)
    doubt: AnyArray = field(repr=False, kw_only=True)
    misfit: FloatArray = field(repr=False, kw_only=True)
    peak_flanks: FloatArray = field(repr=False, kw_only=True)
    line_frequency: FloatArray = field(repr=False, kw_only=True)

    __iter__ = None  # indexing must not let a result unpack like a tuple

    def __getitem__(self, index: Any) -> SpectrumFit:
        shape = np.shape(self.exponent)
        rows = np.arange(np.size(self.exponent)).reshape(shape)[index]
        chosen: dict[str, Any] = {}
        for name in (f.name for f in fields(self) if f.name not in _SHARED_FIELDS):
            values = np.asarray(getattr(self, name))
            flat = values.reshape(np.size(self.exponent), *values.shape[len(shape) :])
            chosen[name] = flat[rows]
        return replace(self, **chosen)

    def to_table(self, *, peaks: bool = False, terms: bool = False) -> dict[str, AnyArray]:
        """Return the parameters as columns of equal length, for ``pandas.DataFrame``.

        Parameters
        ----------
        peaks : bool
            Give one row a peak instead of one a spectrum.
        terms : bool
            Add the further terms of `fit_additive`, the misfit and the doubt.

        Returns
        -------
        dict of str to ndarray, shape (n_rows,)
            Columns ``axis_0``, ``axis_1``, ... hold positions on the leading axes.
        """
        if peaks:
            columns = {name: getattr(self, name) for name in PEAK_FIELDS[: None if terms else -1]}
            table = long_table(columns, peak=np.arange(self.peak_frequency.shape[-1]))
            found = np.isfinite(table["peak_frequency"])
            return {name: column[found] for name, column in table.items()}
        names = ["exponent", "exponent_stderr", "offset", "offset_stderr", "knee", "knee_in_range"]
        names += ["r_squared", "n_peaks"]
        if terms:
            names += ["floor", "muscle", "low_exponent", "break_frequency", "misfit", "doubt"]
        return long_table({name: getattr(self, name) for name in names})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the spectra with their fits and residuals, and return the spectra's axes.

        One spectrum also shows its parts: peaks are filled, and lines marked. Excluded bins are
        shaded.
        """
        ax = plot.spectrum(
            self.freqs,
            self.power,
            background=np.where(self.background > 0, self.background, np.nan),
            model=self.model if np.any(self.n_peaks) else None,
            ax=ax,
        )
        draw_fit_parts(
            ax,
            self.freqs,
            self.included,
            *(
                np.reshape(v, (-1, self.freqs.size))
                for v in (self.power, self.background, self.model)
            ),
            floor=np.ravel(self.floor),
            lines=np.ravel(self.line_frequency),
            doubt=np.ravel(self.doubt),
        )
        return ax


# What `demodulate` and `event_related_change` call: ``fit(freqs, power, freq_range)``.
FitFunction: TypeAlias = Callable[[FloatArray, FloatArray, tuple[float, float]], SpectrumFit]


def check_fit(fit: Any) -> FitFunction:
    """Return a function that can be called like the library's fits."""
    if not callable(fit):
        raise TypeError(
            f"fit={fit!r:.60} must be a function such as aperiodic.fit_additive, not its name or "
            "its result. Give it options with functools.partial."
        )
    checked: FitFunction = fit
    return checked


def offer_options(fit: FitFunction, **options: Any) -> FitFunction:
    """Give `fit` those of the options that it takes and that the user has not set."""
    taken = set(inspect.signature(fit).parameters) - set(getattr(fit, "keywords", ()))
    return partial(fit, **{name: value for name, value in options.items() if name in taken})


def stack_fits(fits: Sequence[SpectrumFit]) -> SpectrumFit:
    """Join fits of one method, range and shape along a new first axis."""
    stacked: dict[str, Any] = {}
    for name in (f.name for f in fields(SpectrumFit) if f.name not in _SHARED_FIELDS):
        arrays = [getattr(fit, name) for fit in fits]
        if name in (*PEAK_FIELDS, "coefficients", "line_frequency"):
            width = max(array.shape[-1] for array in arrays)
            stacked[name] = np.full((len(fits), *arrays[0].shape[:-1], width), np.nan)
            for padded, array in zip(stacked[name], arrays, strict=True):
                padded[..., : array.shape[-1]] = array
        else:
            stacked[name] = np.stack(arrays)
    return replace(fits[0], **stacked)
