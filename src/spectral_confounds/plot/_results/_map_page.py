"""The figure of a map: usual, corrected and verdict, side by side."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._core import AnyArray, BoolArray, FloatArray
from .._axes import new_figure, plain_text
from .._scalp import draw_head
from ._map_layout import MapLayout
from ._map_panels import draw_image, draw_statistic, name_channels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which also differ in lightness; on the scalp, so do the shapes.
VERDICT_COLORS = {
    "robust": "#0072B2",
    "masked": "#56B4E9",
    "confounded": "#D55E00",
    "inconclusive": "#CCCCCC",
    "no effect": "#FFFFFF",
}
_MARKS = {
    "robust": (VERDICT_COLORS["robust"], "o"),
    "masked": (VERDICT_COLORS["masked"], "D"),
    "confounded": (VERDICT_COLORS["confounded"], "s"),
    "inconclusive: source unclear": ("#F0E442", "^"),
    "inconclusive: nothing found": (VERDICT_COLORS["inconclusive"], "v"),
    "inconclusive: not tested": ("#333333", "X"),
    "no effect": (VERDICT_COLORS["no effect"], "o"),
}
_MOST_NAMES = 32


def verdict_maps(
    views: Sequence[MapLayout],
    *,
    title: str,
    labels: tuple[str, str],
    unit: str,
    effects: Sequence[FloatArray],
    masks: Sequence[BoolArray],
    marks: AnyArray,
) -> Figure:
    """Draw one row of three panels for each view."""
    from matplotlib.lines import Line2D

    figure = new_figure(12, 1.2 + 3.1 * len(views))
    figure.suptitle(plain_text(textwrap.fill(title, 115)), fontsize="medium", fontweight="bold")
    for view, (*axes, last) in zip(
        views, figure.subplots(len(views), 3, squeeze=False), strict=True
    ):
        shown = np.abs([effect[view.index] for effect in effects])
        limit = float(shown.max(where=np.isfinite(shown), initial=0.0))
        for ax, effect, mask in zip(axes, effects, masks, strict=True):
            draw_statistic(view, effect, mask, unit, ax, limit)
        _draw_verdicts(last, view, marks[view.index])
        names = [f"Usual analysis\n{labels[0]}", f"Corrected\n{labels[1]}", "Verdict"]
        for ax, name in zip([*axes, last], names, strict=True):
            lines = [name] * (view is views[0]) + [view.title] * bool(view.title)
            ax.set_title(plain_text("\n".join(lines)), fontsize="medium")
    shapes = any(len(view.shape) == 1 for view in views)
    keys = [
        Line2D(
            [], [], ls="", marker=shape if shapes else "s", ms=9, mfc=color, mec="0.2", label=word
        )
        for word, (color, shape) in _MARKS.items()
        if any(word in marks[view.index] for view in views)
    ]
    if any(mask.any() for mask in masks):
        ways = dict.fromkeys(_cluster_mark(view) for view in views)
        figure.supxlabel(
            f"{' and '.join(ways).capitalize()} mark significant clusters.", fontsize="small"
        )
    figure.legend(handles=keys, loc="outside right center", frameon=False, fontsize="small")
    return figure


def _cluster_mark(view: MapLayout) -> str:
    if view.on_scalp:
        return "large dots"
    return "outlines" if len(view.shape) == 2 else "black bars"


def _draw_verdicts(ax: Axes, view: MapLayout, marks: AnyArray) -> None:
    from matplotlib.colors import ListedColormap

    codes = np.argmax(marks[..., np.newaxis] == np.array(list(_MARKS)), axis=-1)
    if marks.ndim == 2:
        colors = ListedColormap([color for color, _ in _MARKS.values()])
        draw_image(ax, view, codes.astype(float), colors, (-0.5, colors.N - 0.5))
        return
    if view.on_scalp:
        x, y = draw_head(ax, view.positions).T
        for name, left, up in zip(view.ch_names or (), x, y, strict=True):
            if x.size <= _MOST_NAMES and not name.isdigit():
                label = ax.annotate(
                    plain_text(name), (left, up), (0, -7), textcoords="offset points"
                )
                label.set(ha="center", va="top", fontsize=6)
    else:
        x, y = np.arange(marks.size), np.zeros(marks.size)
        ax.set(yticks=[], xlabel="Channel")
        name_channels(ax.xaxis, view)
    area = min(11.0, 55 / np.sqrt(marks.size)) ** 2
    for word, (color, shape) in _MARKS.items():
        own = marks == word
        points = ax.scatter(x[own], y[own], area, color, marker=shape, label=word)
        points.set(edgecolor="0.2", linewidth=0.6, zorder=9, clip_on=False)
