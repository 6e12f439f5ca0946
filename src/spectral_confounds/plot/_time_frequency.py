"""Time-frequency maps, and the curves of the group study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._core import BoolArray, FloatArray, check_array, check_axis, check_number, check_seconds
from ._axes import COLORS, get_axes, plain_text
from ._curves import time_course

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh
    from matplotlib.colors import Colormap

__all__ = ["time_frequency"]


def time_frequency(
    freqs: ArrayLike,
    times: ArrayLike,
    power: ArrayLike,
    *,
    center: float | None = 0.0,
    limit: float | None = None,
    outline: ArrayLike | None = None,
    edge: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a time-frequency map on a colour scale centred on no change.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Frequencies in Hz; if they are log-spaced, so is the axis.
    times : array_like, shape (n_times,)
        Times in seconds.
    power : array_like, shape (n_freqs, n_times)
        The map: corrected power, a difference, or a statistic.
    center : float or None
        The value that means no change: 0, or 1 for a ratio. None draws uncorrected power, on a
        scale that starts at 0.
    limit : float, optional
        How far the scale reaches from `center`; by default as far as the map does outside `edge`.
    outline : array_like of bool, shape (n_freqs, n_times), optional
        Points to outline, such as ``cluster_test(...).significant()``.
    edge : float or array_like, shape (n_freqs,), optional
        The edge zone in seconds, which is drawn pale.
    label : str, optional
        Label of the colour bar.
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
    >>> change = np.outer([0, 1, 3, 1], [0, 0, 1, -0.5])
    >>> ax = sc.plot.time_frequency([4, 8, 16, 32], [0, 0.1, 0.2, 0.3], change, outline=change > 2)
    >>> print(*ax.collections[0].get_clim())
    -3.0 3.0
    """
    values = check_array(power, "power").astype(np.float64)
    if values.ndim != 2 or min(values.shape) < 2:
        raise ValueError(
            f"power must be one map, (n_freqs, n_times), at least 2 by 2, but its shape is "
            f"{values.shape}. Pick a channel or average over them."
        )
    freqs, times = (
        check_axis(freqs, "freqs", len(values)),
        check_axis(times, "times", values.shape[1]),
    )
    zone = check_array(0.0 if edge is None else edge, "edge")
    if zone.shape not in ((), freqs.shape):
        raise ValueError(f"edge has shape {zone.shape}, but must be one number or one a frequency.")
    mask = None if outline is None else np.asarray(outline) != 0
    if mask is not None and mask.shape != values.shape:
        raise ValueError(f"outline has shape {mask.shape}, but the map has {values.shape}.")
    check_seconds(float(zone.max()), "edge", float(np.ptp(times)), at_least=0)
    zone = np.broadcast_to(zone, freqs.shape)
    middle = 0.0 if center is None else check_number(center, "center")
    if limit is None:
        inside = np.minimum(times - times[0], times[-1] - times) >= zone[:, np.newaxis]
        limit = np.abs(values - middle).max(where=inside & np.isfinite(values), initial=0) or 1.0
    limit = check_number(limit, "limit", above=0)

    rows, columns = cell_borders(freqs), cell_borders(times)
    ax = get_axes(ax)
    mesh = draw_cells(
        ax,
        times,
        freqs,
        values,
        cmap="viridis" if center is None else "RdBu_r",
        vmin=0.0 if center is None else middle - limit,
        vmax=middle + limit,
    )
    ax.figure.colorbar(mesh, ax=ax, label="" if label is None else plain_text(label))
    if mask is not None:
        ax.plot(*outline_of(mask, columns, rows), color="k", lw=0.9)
    if zone.any():
        steps, heights = np.repeat(zone, 2), np.repeat(rows, 2)[1:-1]
        for outer, inner in ((columns[0], times[0] + steps), (columns[-1], times[-1] - steps)):
            ax.fill_betweenx(heights, outer, inner, color="w", alpha=0.7, lw=0)
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    return ax


def draw_cells(
    ax: Axes,
    x: FloatArray,
    y: FloatArray,
    values: FloatArray,
    cmap: str | Colormap,
    vmin: float,
    vmax: float,
) -> QuadMesh:
    """Fill one cell a value, on a log axis if `y` is log-spaced, and return the mesh."""
    from matplotlib import ticker

    columns, rows = cell_borders(x), cell_borders(y)
    mesh = ax.pcolormesh(columns, rows, values, rasterized=True, cmap=cmap, vmin=vmin, vmax=vmax)
    if _log_spaced(y):
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 3, 5)))
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    ax.set(xlim=columns[[0, -1]], ylim=rows[[0, -1]])
    return mesh


def cell_borders(centers: FloatArray) -> FloatArray:
    """Return the places half-way between centres, and as far beyond the ends."""
    if centers.size == 1:
        return np.asarray(centers + np.array([-0.5, 0.5]))
    logarithmic = _log_spaced(centers)
    padded = np.pad(np.log(centers) if logarithmic else centers, 1, "reflect", reflect_type="odd")
    borders: FloatArray = (padded[1:] + padded[:-1]) / 2
    return np.exp(borders) if logarithmic else borders


def _log_spaced(axis: FloatArray) -> bool:
    return bool(axis.size > 2 and axis[0] > 0 and _unevenness(np.log(axis)) < _unevenness(axis))


def _unevenness(axis: FloatArray) -> float:
    steps = np.diff(axis)
    return float(steps.std() / steps.mean())


def outline_of(mask: BoolArray, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Trace the borders between marked and unmarked cells, as segments parted by NaN."""
    row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    upright = [[x[column], x[column]], [y[row], y[row + 1]]]
    row, column = np.nonzero(np.diff(mask, axis=0, prepend=False, append=False))
    level = [[x[column], x[column + 1]], [y[row], y[row]]]
    ends = np.concatenate([upright, level], axis=-1)
    xs, ys = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    return xs.T.ravel(), ys.T.ravel()


def draw_study(
    levels: FloatArray,
    values: FloatArray,
    label: str,
    *,
    db_label: str | None,
    share: bool,
    ax: Axes | None,
) -> Axes:
    """Draw ``(3 corrections, n_runs, n_levels)``; given `db_label`, dB gets its own scale."""
    ax = get_axes(ax)
    right = ax if db_label is None else ax.twinx()
    lines = []
    for axes, runs, color in zip((ax, ax, right), values, ("0.55", *COLORS[:2]), strict=True):
        mean, half = _mean_of_runs(runs)
        found = np.isfinite(runs).mean(axis=0)
        # A line through the chance clusters of a run or two would read as an effect.
        usual = np.where(found > 0.5, mean, np.nan)
        interval = None if share else [usual - half, usual + half]
        lines.append(time_course(levels, usual, interval=interval, color=color, ax=axes).lines[-1])
        if np.isnan(values).any():
            axes.scatter(levels, mean, 30 * found, color=color, lw=0)
        elif levels.size <= 15:
            lines[-1].set(marker="o", markersize=3)
    ax.axhline(0.05 if share else 0.0, color="k", lw=0.6, ls=":")
    if db_label is not None:
        for axes in (ax, right):  # one zero line for both scales
            reach = max(map(abs, axes.get_ylim()))
            axes.set_ylim(-reach, reach)
        right.set_ylabel(db_label, color=COLORS[1])
        right.spines["right"].set_visible(True)
    ax.set(xlabel="Noise level of the variable group", ylabel=label)
    right.legend(lines, ["No correction", "Subtraction", "dB"], frameon=False, fontsize="small")
    return ax


def _mean_of_runs(runs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean of the runs that have a value, and half its 95% interval; NaN for too few."""
    count = np.isfinite(runs).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(runs, axis=0) / count
        variance = np.nansum((runs - mean) ** 2, axis=0) / (count - 1)
        return mean, stats.t.ppf(0.975, count - 1) * np.sqrt(variance / count)
