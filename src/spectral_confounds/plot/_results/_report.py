"""The one-page figure of a confound check."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..._core import FloatArray
from .._axes import COLORS, new_figure, plain_text
from .._curves import spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

Estimates: TypeAlias = Mapping[str, tuple[float, tuple[float, float]]]  # each with its interval

_LEGEND_ROW = 0.09  # of a panel's height
TICK_STEPS = 4  # at most: beside long names, more labels such as -0.075 run together
_LONGEST_BAR = 200.0  # percent; a longer one would shrink the others to nothing


@dataclass(frozen=True)
class SubjectPoints:
    """One value a subject, in groups."""

    title: str
    label: str
    own: str  # the difference or slope that each value is; empty if it is the measure itself
    along: str  # the number against which they are drawn; empty for groups side by side
    groups: Mapping[str, tuple[FloatArray, FloatArray]]  # that number, and the values


def confound_page(
    *,
    title: str,
    band: tuple[float, float],
    over: tuple[float, float] | None,
    freqs: FloatArray,
    spectra: Sequence[tuple[str, FloatArray]],
    periods: Sequence[str],
    subjects: Sequence[SubjectPoints],
    unit: str,
    null: Estimates,
    parts: Estimates,
    rivals: Mapping[str, tuple[float, bool, bool]],
    panels: Sequence[Callable[[Axes], object]],
) -> Figure:
    """Draw the spectra, the effect against its null, the subjects, and what else there is."""
    drawings: list[Callable[[Axes], object]] = [
        partial(_draw_spectra, band, over, freqs, spectra, periods),
        partial(_draw_null, null, unit),
        *(partial(_draw_subjects, points) for points in subjects),
        *[partial(_draw_parts, parts, unit)] * bool(parts),
        *[partial(_draw_rivals, rivals)] * bool(rivals),
        *panels,
    ]
    n_rows = -(-len(drawings) // 2)
    figure = new_figure(9, 0.8 + 3.1 * n_rows)
    figure.suptitle(plain_text(textwrap.fill(title, 105)), fontsize="medium")
    grid = figure.add_gridspec(n_rows, 2)
    for place, draw in enumerate(drawings):
        ax = figure.add_subplot(grid[place])
        draw(ax)
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_spectra(
    band: tuple[float, float],
    over: tuple[float, float] | None,
    freqs: FloatArray,
    spectra: Sequence[tuple[str, FloatArray]],
    periods: Sequence[str],
    ax: Axes,
) -> None:
    from matplotlib.lines import Line2D

    if over is not None:  # first, since it may hold the band
        ax.axvspan(*over, color=COLORS[5], alpha=0.15, lw=0)
    ax.axvspan(*band, color="0.92" if over is None else "0.86")
    styles = [*(":", "--", "-.")[: len(periods) - 1], "-"]
    keys = []
    for (name, cell), color in zip(spectra, COLORS, strict=False):
        for power, style in zip(cell, styles, strict=False):
            if np.isfinite(power).any():
                spectrum(freqs, power, color=color, ax=ax)
                ax.lines[-1].set(linestyle=style)
        if np.isfinite(cell).any():
            keys.append(Line2D([], [], color=color, label=plain_text(name)))
    if keys and len(periods) > 1:
        named = zip(periods, styles, strict=True)
        keys += [Line2D([], [], color="0.3", ls=style, label=period) for period, style in named]
    if keys:
        _legend_above(keys, ax)
    ax.set_title("Mean spectra" if over is None else "Spectra: grey band over blue")


def _legend_above(keys: Sequence[Line2D], ax: Axes) -> None:
    """Raise a logarithmic axis to make room, as peaks can stand anywhere beneath the legend."""
    n_columns = 1 if len(keys) < 3 else 2
    size = "small" if len(keys) < 5 else "x-small"
    ax.legend(handles=keys, loc="upper right", ncols=n_columns, frameon=False, fontsize=size)
    low, high = ax.get_ylim()
    room = _LEGEND_ROW * -(-len(keys) // n_columns)
    ax.set_ylim(low, low * (high / low) ** (1 / (1 - room)))


def _draw_null(null: Estimates, unit: str, ax: Axes) -> None:
    ax.axhline(0, color="0.6", lw=0.8)
    for place, (estimate, interval) in enumerate(null.values()):
        ax.plot([place, place], interval, color="0.15", lw=2)
        ax.plot(place, estimate, "o", color="0.15", mfc="white" if place == 1 else "0.15", ms=8)
    ax.set_xticks(range(len(null)), list(null))
    ax.set(xlim=(-0.6, len(null) - 0.4), ylabel=unit, title="The effect against its null")


def _draw_subjects(points: SubjectPoints, ax: Axes) -> None:
    """Draw groups side by side with their means, or along a number with their lines."""
    names = [plain_text(name or points.own) for name in points.groups]
    colors = COLORS[2:] if points.own and len(names) == 1 else COLORS
    for place, (along, values) in enumerate(points.groups.values()):
        x = along if points.along else place + 0.3 * (np.arange(values.size) * 0.618 % 1 - 0.5)
        ax.plot(x, values, "o", ms=4, alpha=0.7, color=colors[place], mew=0, label=names[place])
        if points.along and np.unique(x).size > 1:
            ends = np.array([x.min(), x.max()])
            ax.plot(ends, np.polynomial.Polynomial.fit(x, values, 1)(ends), color=colors[place])
        elif values.size and not points.along:
            ax.plot([place - 0.25, place + 0.25], [values.mean()] * 2, color="0.15")
    if points.own:
        ax.axhline(0, color="0.6", lw=0.8)
    if not points.along:
        ax.set_xticks(range(len(names)), [name.replace(", ", ",\n") for name in names])
        ax.set_xlim(-0.6, len(names) - 0.4)
    elif len(names) > 1:
        ax.legend(frameon=False, fontsize="small")
    own = f"\n{points.own}" * bool(points.own and (points.along or len(names) > 1))
    label = plain_text(textwrap.fill(points.label, 36) + own)
    ax.set(xlabel=plain_text(points.along), ylabel=label, title=points.title)


def _draw_parts(parts: Estimates, unit: str, ax: Axes) -> None:
    _name_bars(ax, list(parts))
    for place, (estimate, interval) in enumerate(parts.values()):
        ax.barh(place, estimate, 0.6, color=COLORS[5])
        ax.plot(interval, [place, place], color="0.15")
    ax.locator_params(axis="x", nbins=TICK_STEPS)
    ax.set(xlabel=unit, title="What makes the usual effect")


def _draw_rivals(rivals: Mapping[str, tuple[float, bool, bool]], ax: Axes) -> None:
    """Draw what each rival would make of the corrected effect, if it fits the data."""
    _name_bars(ax, list(rivals))
    shares = [100 * share if fits and share > 0 else 0.0 for share, fits, _ in rivals.values()]
    longest = min(max(100.0, *shares), _LONGEST_BAR)
    for place, (_, fits, explains) in enumerate(rivals.values()):
        length = min(shares[place], longest)
        ax.barh(place, length, 0.6, color=COLORS[4] if explains else "0.75")
        words = "explains it" if explains else "too small" if fits else "does not fit"
        words += f"\n({shares[place]:,.0f}%)" * (shares[place] > 100.5)
        ax.text(length + longest / 50, place, words, va="center", fontsize="small")
    ax.set_xticks(np.arange(0, longest + 1, 50))
    ax.set(xlim=(0, 1.35 * longest), xlabel="Share of the corrected effect (%)")
    ax.set_title("Rivals")


def _name_bars(ax: Axes, names: list[str]) -> None:
    ax.axvline(0, color="0.6", lw=0.8)
    wrapped = [plain_text(textwrap.fill(name, 22)) for name in names]
    ax.set_yticks(range(len(names)), wrapped, fontsize="small")
    ax.set_ylim(len(names) - 0.4, -0.6)
