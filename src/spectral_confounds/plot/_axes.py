"""Axes and text that every figure needs."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with colour-vision deficiency can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def new_figure(width: float, height: float) -> Figure:
    """Open a figure of that size in inches."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def get_axes(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    return new_figure(5.5, 3.8).add_subplot() if ax is None else ax


def plain_text(text: object) -> str:
    """Keep a user's label from being read as mathtext or, for a leading underscore, hidden."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def log_frequency_axis(ax: Axes) -> None:
    """Mark a logarithmic axis of frequency with plain numbers."""
    from matplotlib import ticker

    low, high = ax.get_xlim()
    ax.set_xlabel("Frequency (Hz)")
    steps = (1, 2, 3, 5, 7) if high < 15 * low else (1, 2, 5) if high < 300 * low else (1,)
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
