"""Several estimates of one effect."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._axes import COLORS, plain_text
from ._report import TICK_STEPS, Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class EstimatesPanel:
    """Called with axes, it draws each estimate with its interval, one under another."""

    estimates: Estimates
    unit: str
    title: str

    def __call__(self, ax: Axes) -> None:
        ax.axvline(0, color="0.6", lw=0.8)
        for place, (estimate, interval) in enumerate(self.estimates.values()):
            ax.plot(interval, [place, place], color=COLORS[0])
            ax.plot(estimate, place, "o", color=COLORS[0])
        names = [plain_text(name) for name in self.estimates]
        ax.set_yticks(range(len(names)), names, fontsize="small")
        ax.locator_params(axis="x", nbins=TICK_STEPS)
        ax.set(ylim=(len(names) - 0.4, -0.6), xlabel=self.unit, title=self.title)
