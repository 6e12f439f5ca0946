"""One panel of a map: a scalp, a curve or an image."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._core import BoolArray, FloatArray
from .._axes import COLORS, get_axes, plain_text
from .._scalp import scalp_map
from .._time_frequency import cell_borders, draw_cells, outline_of
from ._map_layout import MapLayout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import XAxis, YAxis
    from matplotlib.collections import QuadMesh
    from matplotlib.colors import Colormap

_MOST_NAMES = 32
UNTESTED = "0.85"


def draw_statistic(
    view: MapLayout,
    values: FloatArray,
    mask: BoolArray,
    label: str,
    ax: Axes | None,
    limit: float | None = None,
) -> Axes:
    """Draw the part of a signed map that `view` takes, with `mask` marked."""
    values, mask = values[view.index], mask[view.index]
    limit = limit or float(np.abs(values).max(where=np.isfinite(values), initial=0.0)) or 1.0
    if view.on_scalp and np.isfinite(values).sum() >= 3:
        ends = (-limit, limit)
        return scalp_map(values, view.positions, mask=mask, limits=ends, label=label, ax=ax)
    ax = get_axes(ax)
    if values.ndim == 1:
        _draw_curve(ax, view, values, mask)
        ax.set_ylabel(plain_text(label))
    else:
        mesh = draw_image(ax, view, values, "RdBu_r", (-limit, limit))
        ax.figure.colorbar(mesh, ax=ax, label=plain_text(label))
        rows, columns = (cell_borders(axis) for _, axis in view.axes())
        ax.plot(*outline_of(mask, columns, rows), color="k", lw=0.9)
    if view.title:
        ax.set_title(plain_text(view.title))
    return ax


def draw_image(
    ax: Axes, view: MapLayout, values: FloatArray, cmap: str | Colormap, limits: tuple[float, float]
) -> QuadMesh:
    """Fill the cells of a map of two axes, and return the mesh."""
    (ylabel, y), (xlabel, x) = view.axes()
    mesh = draw_cells(ax, x, y, values, cmap=cmap, vmin=limits[0], vmax=limits[1])
    ax.set(xlabel=xlabel, ylabel=ylabel, facecolor=UNTESTED)
    name_channels(ax.yaxis, view)
    return mesh


def name_channels(axis: XAxis | YAxis, view: MapLayout) -> None:
    """Put as many channels' names on an axis as can be read."""
    if view.ch_names:
        places = range(0, len(view.ch_names), -(-len(view.ch_names) // _MOST_NAMES))
        names = [plain_text(view.ch_names[k]) for k in places]
        axis.set_ticks(places, names, fontsize="x-small", rotation=90 * (axis.axis_name == "x"))


def _draw_curve(ax: Axes, view: MapLayout, values: FloatArray, mask: BoolArray) -> None:
    ((label, x),) = view.axes()
    ax.axhline(0, color="0.6", lw=0.8)
    if view.ch_names:
        ax.bar(x, values, color=np.where(mask, "0.1", "0.75"))
        name_channels(ax.xaxis, view)
    else:
        ax.plot(x, values, color="0.15")
        borders = cell_borders(x)
        for ends in np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2):
            ax.axvspan(*borders[ends], color=COLORS[0], alpha=0.25, lw=0)
    ax.set_xlabel(label)
