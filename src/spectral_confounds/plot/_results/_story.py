"""The panels that tell the story of an effect, and the figure that holds them."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from ..._core import FloatArray
from .._axes import COLORS, log_frequency_axis, new_figure, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Bands: TypeAlias = Sequence[tuple[float, float]]
Role: TypeAlias = Literal["whole", "target", "alternative", "other"]

_LEGEND_ROW = 0.08  # of a panel's height
_TARGET, _OTHER = COLORS[2], COLORS[4]
_BAR_COLORS = {"whole": "0.6", "target": _TARGET, "alternative": "#99D8C7", "other": _OTHER}


@dataclass(frozen=True, eq=False)
class SpectraPanels:
    """The mean spectra of a design's cells, and its effect at each frequency."""

    freqs: FloatArray
    names: Sequence[str]  # of the cells
    periods: Sequence[str]  # their names, if there are several
    spectra: FloatArray  # (n_cells, n_periods, n_freqs), in dB
    backgrounds: FloatArray  # the same
    effect: FloatArray  # (n_freqs,)
    margin: FloatArray  # half the width of its interval
    background_effect: FloatArray
    title: str  # of the effect
    unit: str
    interval: str  # as "95% interval"
    bands: Bands = ()  # shaded; a band that holds all frequencies is not

    def draw_spectra(self, ax: Axes) -> None:
        """Draw each spectrum over its fitted background."""
        opacities = np.linspace(1, 0.35, self.spectra.shape[1])[::-1]
        for cell, name in enumerate(self.names):
            for period, opacity in enumerate(opacities):
                label = ", ".join([name, *self.periods[period : period + 1]])
                color = (COLORS[cell % len(COLORS)], opacity)
                ax.plot(self.freqs, self.spectra[cell, period], c=color, label=_wrapped(label, 30))
                ax.plot(self.freqs, self.backgrounds[cell, period], "--", c=color, lw=1)
        ax.plot([], [], "--", color="0.3", lw=1, label="fitted background")
        ax.set(title="Mean spectra", ylabel="Power (dB)")
        self._finish(ax)

    def draw_effect(self, ax: Axes) -> None:
        """Draw the effect over frequency, and the effect on the fitted backgrounds."""
        low, high = self.effect - self.margin, self.effect + self.margin
        ax.axhline(0, color="0.6", lw=0.8)
        ax.fill_between(self.freqs, low, high, color="0.3", alpha=0.25, lw=0)
        ax.plot(self.freqs, self.effect, color="0.1", label=f"spectra, with {self.interval}")
        ax.plot(self.freqs, self.background_effect, "--", c=_OTHER, lw=2, label="background alone")
        ax.set(title=_wrapped(self.title, 55), ylabel=_wrapped(self.unit, 36))
        self._finish(ax)

    def _finish(self, ax: Axes) -> None:
        shown = self.freqs[self.freqs > 0]
        ax.set(xscale="log", xlim=(shown[0], shown[-1]))
        log_frequency_axis(ax)
        for number, (low, high) in enumerate(self.bands):
            if low > shown[0] or high < shown[-1]:
                color = ("#E3EEF7", "#F7F0DC")[number % 2]
                ax.axvspan(low, high, color=color, lw=0, zorder=-number)
                middle, label = np.sqrt(max(low, shown[0]) * high), f"{low:.3g}-{high:.3g} Hz"
                text = ax.text(middle, 0.01 + 0.05 * (number % 2), label, ha="center", va="bottom")
                text.set(transform=ax.get_xaxis_transform(), fontsize="x-small", color="0.3")
        _legend_above(ax)


class Bar(NamedTuple):
    """One estimate with its interval."""

    label: str
    estimate: float
    margin: float
    text: str  # the estimate, as the report's table has it
    role: Role = "other"


@dataclass(frozen=True)
class SubjectPoints:
    """One value a subject, in groups."""

    name: str  # of this kind of value, in the legend
    label: str
    own: str  # the difference or slope that each value is; empty if it is the measure itself
    along: str  # the number against which they are drawn; empty for groups side by side
    groups: Mapping[str, tuple[FloatArray, FloatArray]]  # that number, and the values
    course: bool = False  # whether they are one person's windows over time


def story_figure(title: str, panels: Sequence[Callable[[Axes], object]]) -> Figure:
    """Lay out panels, two to a row."""
    n_rows = -(-len(panels) // 2)
    figure = new_figure(10.5, 0.6 + 3.4 * n_rows)
    figure.suptitle(_wrapped(title, 115), fontsize="medium", fontweight="bold")
    # Each has a subfigure, so that long names beside one panel do not narrow the one above it.
    for place, draw in zip(figure.subfigures(n_rows, 2, squeeze=False).flat, panels, strict=False):
        ax = place.add_subplot()
        draw(ax)
        ax.title.set_fontsize("medium")
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def draw_bars(bars: Sequence[Bar], title: str, unit: str, ax: Axes) -> None:
    """Draw estimates with their intervals, one under another."""
    ax.axvline(0, color="0.6", lw=0.8)
    beside = ax.get_yaxis_transform()
    for place, bar in enumerate(bars):
        ax.barh(place, bar.estimate, 0.6, xerr=bar.margin, color=_BAR_COLORS[bar.role])
        ax.text(1.02, place, bar.text, transform=beside, va="center", fontsize="small")
    ax.set_yticks(range(len(bars)), [_wrapped(bar.label, 36) for bar in bars], fontsize="small")
    ax.locator_params(axis="x", nbins=4)  # beside long names, more labels would run together
    ax.use_sticky_edges = False
    ax.set(ylim=(max(len(bars), 1) - 0.4, -0.6), xlabel=_wrapped(unit, 30), title=title)


def draw_points(layers: Sequence[SubjectPoints], title: str, ax: Axes) -> None:
    """Draw kinds of values of the same subjects: the last kind filled, and any other hollow."""
    last = layers[-1]
    palette = (_TARGET,) if len(last.groups) == 1 else COLORS
    for depth, points in enumerate(layers):
        filled, shift = points is last, 0.4 * (depth - (len(layers) - 1) / 2)
        for place, (along, values) in enumerate(points.groups.values()):
            color = palette[place % len(palette)] if filled or len(palette) > 1 else "0.45"
            jitter = 0.22 * (np.arange(values.size) * 0.618 % 1 - 0.5)
            x = along if points.along else place + shift + jitter
            size = 4 if values.size < 50 else 3
            ax.plot(x, values, "o", c=color, mfc=color if filled else "none", ms=size, mew=0.6)
            if not points.along and values.size:
                ax.hlines(values.mean(), place + shift - 0.16, place + shift + 0.16, "k", zorder=3)
            elif np.unique(x).size > 1 and not points.course:
                line = np.polynomial.Polynomial.fit(x, values, 1)
                ax.plot(*line.linspace(2), color=color, ls="-" if filled else "--")
        if len(layers) > 1:
            key, name = _TARGET if filled and len(palette) == 1 else "0.45", plain_text(points.name)
            ax.plot([], [], "o", c=key, mfc=key if filled else "none", ms=4, label=name)
    names = [name or last.own for name in last.groups]
    if not last.along:
        ax.set_xticks(range(len(names)), [_wrapped(name, 56 // len(names)) for name in names])
        ax.set_xlim(-0.6, len(names) - 0.4)
    elif len(names) > 1:
        for name, color in zip(names, palette, strict=False):
            ax.plot([], [], "s", color=color, label=plain_text(name))
    label = last.label
    if last.own:
        ax.axhline(0, color="0.6", lw=0.8)
        label += f", {last.own}" if last.along or len(names) > 1 else ""
    ax.set(xlabel=plain_text(last.along), ylabel=_wrapped(label, 36), title=_wrapped(title, 55))
    _legend_above(ax)


def _legend_above(ax: Axes) -> None:
    """Raise the axis to make room for a legend, since the data can lie anywhere."""
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        size = "small" if len(labels) < 7 else "x-small"
        ax.legend(loc="upper right", ncols=2, frameon=False, fontsize=size, borderaxespad=0)
        n_lines = sum(label.count("\n") + 1 for label in labels)
        low, high = ax.get_ylim()
        room = min(_LEGEND_ROW * -(-n_lines // 2), 0.5)
        ax.set_ylim(low, low + (high - low) / (1 - room))


def _wrapped(text: str, width: int) -> str:
    return plain_text(textwrap.fill(text, width))
