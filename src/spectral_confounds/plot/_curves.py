"""Spectra and time courses."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._core import FloatArray, check_array, check_axis
from ._axes import get_axes, log_frequency_axis, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

__all__ = ["spectrum", "time_course"]


def spectrum(
    freqs: ArrayLike,
    power: ArrayLike,
    *,
    background: ArrayLike | None = None,
    model: ArrayLike | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw spectra on log-log axes, with their fits.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Frequencies in Hz; 0 Hz is left out.
    power : array_like, shape (..., n_freqs)
        Linear power, one line a spectrum.
    background, model : array_like, shape (..., n_freqs), optional
        The fitted background (dashed) and the whole fit with its peaks (dotted).
    label : str, optional
        Name in the legend.
    color : color, optional
        Colour of the lines.
    ax : matplotlib.axes.Axes, optional
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs = np.arange(1.0, 40)
    >>> sc.plot.spectrum(freqs, 1 / freqs).get_xscale()
    'log'
    """
    axis, rows = _curves(freqs, "freqs", power, "power")
    shown = axis > 0
    ax = get_axes(ax)
    alpha = max(0.15, len(rows) ** -0.4)
    (first,) = ax.loglog(axis[shown], rows[0, shown], color=color, alpha=alpha, lw=1.3)
    color = first.get_color()
    ax.loglog(axis[shown], rows[1:, shown].T, color=color, alpha=alpha, lw=1.3)
    for name, fitted, style in (("background", background, "--"), ("model", model, ":")):
        if fitted is not None:
            curves = _curves(freqs, "freqs", fitted, name)[1][:, shown].T
            ink = "0.15" if label is None else color
            lines = ax.loglog(axis[shown], curves, style, color=ink, alpha=alpha, lw=1.3)
            if label is None:
                lines[0].set_label(name)
    if label is not None:
        first.set_label(plain_text(label))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    log_frequency_axis(ax)
    ax.set_ylabel("Power")
    return ax


def time_course(
    times: ArrayLike,
    values: ArrayLike,
    *,
    interval: ArrayLike | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a mean time course with its 95% interval.

    Parameters
    ----------
    times : array_like, shape (n_times,)
        Times in seconds.
    values : array_like, shape (n_times,) or (n_rows, n_times)
        One time course, or several (trials, subjects), whose mean is drawn.
    interval : array_like, shape (2, n_times), optional
        Lower and upper end of the shaded band; by default the t interval over the rows.
    label : str, optional
        Name in the legend.
    color : color, optional
        Colour of the line and the band.
    ax : matplotlib.axes.Axes, optional
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> trials = sc.simulate.alpha_trials(20, exponent=1.0, amplitude=8, rng=0)
    >>> sc.plot.time_course(trials.times, trials.data).get_xlabel()
    'Time (s)'
    """
    axis, rows = _curves(times, "times", values, "values")
    mean = rows.mean(axis=0)
    if interval is None and len(rows) > 1:
        half = stats.t.ppf(0.975, len(rows) - 1) * rows.std(axis=0, ddof=1) / np.sqrt(len(rows))
        interval = np.stack([mean - half, mean + half])
    ax = get_axes(ax)
    (line,) = ax.plot(axis, mean, color=color, lw=1.3)
    if interval is not None:
        low, high = _curves(times, "times", interval, "interval")[1]
        ax.fill_between(axis, low, high, color=line.get_color(), alpha=0.25, lw=0)
    if label is not None:
        line.set_label(plain_text(label))
        ax.legend(frameon=False, fontsize="small")
    ax.set_xlabel("Time (s)")
    return ax


def _curves(
    axis: ArrayLike, axis_name: str, values: ArrayLike, name: str
) -> tuple[FloatArray, FloatArray]:
    rows = np.atleast_1d(check_array(values, name)).astype(np.float64)
    return check_axis(axis, axis_name, rows.shape[-1]), rows.reshape(-1, rows.shape[-1])
