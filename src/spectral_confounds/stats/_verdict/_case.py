"""A study's contrasts, as its rivals see them, and what a rival answers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._core import BoolArray, Result
from ._design import Contrast, Design
from ._measures import Measure, Measures

__all__ = ["Explanation"]

# An explanation accounts for an effect if it alone would produce this share of it.
ACCOUNTED = 0.5
# No rival's model is exact, so in a large study the rest of this much is no proof of more.
NEARLY_ALL = 0.8
POWER = 0.8  # for which numbers of subjects are advised


@dataclass(frozen=True, repr=False, eq=False)
class Explanation(Result):
    """How one rival to a true effect fared.

    Attributes
    ----------
    name : str
        The rival.
    share : float
        How much of the corrected effect it alone would produce; 1 is all.
    fits : bool
        Whether it fits the data about as well as a true effect does.
    explains : bool
        Whether it fits, and produces so much that the effect does not survive it.
    shown : bool
        Whether the data show it at work, and do not merely allow it.
    story, remedy : str
        What it says happened, and what would tell it from a true effect.
    """

    name: str
    share: float
    fits: bool
    explains: bool
    shown: bool = False
    story: str = field(default="", repr=False)
    remedy: str = field(default="", repr=False)
    _rest: float = field(default=0.0, repr=False)  # the p-value of what it leaves of the effect


Rival: TypeAlias = Callable[["Case"], Explanation | None]


class Case:
    """The design's effect on each measure, over the recordings that have them all."""

    def __init__(
        self, measures: Measures, design: Design, alpha: float, among: ArrayLike = True
    ) -> None:
        self.measures, self.design, self.alpha = measures, design, alpha
        self.data: Any = measures.data
        self.measured = design.usable(np.isfinite(measures.observed.values) & np.asarray(among))
        needed = (measures.corrected, measures.tested or measures.corrected)
        complete = design.usable(
            self.measured & np.isfinite(np.array([m.values for m in needed])).all(axis=0)
        )
        self.enough = not design.rows(complete).flaw and _half_remain(design, complete)
        #: The recordings in every contrast. If too few have corrected values, all that have any.
        self.used: BoolArray = complete if self.enough else self.measured

    @cached_property
    def observed(self) -> Contrast:
        """The usual analysis."""
        return self.of(self.measures.observed)

    @cached_property
    def corrected(self) -> Contrast:
        """The analysis that accounts for the confounds."""
        return self.of(self.measures.corrected, self.enough)

    @cached_property
    def predicted(self) -> Contrast:
        """The usual analysis of the confounds alone."""
        return self.of(self.measures.predicted, self.enough)

    @cached_property
    def effect(self) -> Contrast:
        """The corrected effect, on the scale on which it is tested."""
        tested = self.measures.tested
        return self.corrected if tested is None else self.of(tested, self.enough)

    @cached_property
    def confounds(self) -> dict[str, Contrast]:
        """The effect on each measured confound."""
        return self.each(self.measures.confounds)

    @cached_property
    def accounted(self) -> bool:
        """Whether some measured confound differs, and they account for the usual effect."""
        share = ratio(self.predicted.estimate, self.observed.estimate)
        return share >= ACCOUNTED and any(map(self.finds, self.confounds.values()))

    @property
    def n_subjects(self) -> int:
        """How many are in the contrasts."""
        return int(self.design.rows(self.used).subjects.size)

    def contrast(self, values: ArrayLike, label: str = "", unit: str = "") -> Contrast:
        """Test the effect on one value a recording."""
        return self.design.contrast(np.where(self.used, values, np.nan), label, unit, self.alpha)

    def of(self, measure: Measure, known: bool = True) -> Contrast:
        """Test the effect on a measure."""
        return self.contrast(measure.values if known else np.nan, measure.label, measure.unit)

    def each(self, measures: Mapping[str, Measure]) -> dict[str, Contrast]:
        """Test the effect on each measure."""
        return {name: self.of(measure) for name, measure in measures.items()}

    def finds(self, tested: Contrast | ArrayLike) -> bool:
        """Tell whether a contrast, or the effect on some values, is significant."""
        return (
            tested if isinstance(tested, Contrast) else self.contrast(tested)
        ).pvalue < self.alpha

    def explain(
        self,
        name: str,
        *,
        alone: ArrayLike | None = None,
        rest: ArrayLike | None = None,
        share: float | None = None,
        fits: bool = True,
        shown: bool = False,
        explains: bool | None = None,
        story: str = "",
        remedy: str = "",
    ) -> Explanation:
        """Weigh a rival by what it `alone` would put in the tested values, or by their `rest`."""
        remains = False
        if alone is not None:
            rest = self.effect.values - np.asarray(alone)
        if rest is not None:
            left = self.contrast(rest)
            remains = self.finds(left) and left.estimate * self.effect.estimate > 0
            share = 1 - ratio(left.estimate, self.effect.estimate) if share is None else share
        share = math.nan if share is None else float(share)
        if explains is None:
            explains = fits and share >= (NEARLY_ALL if remains else ACCOUNTED)
        t = abs(self.effect.statistic) * (1 - share)
        if rest is not None:
            t = left.statistic * np.sign(self.effect.estimate)
        chance = min(float(2 * special.stdtr(self.effect.df, -t)), 1.0)
        flags = bool(fits), bool(explains), bool(shown)
        return Explanation(name, share, *flags, story, remedy, chance)

    def confound_share(self) -> tuple[float, tuple[float, float]]:
        """Return the predicted effect over the observed one, with Fieller's interval.

        The interval holds the shares r for which predicted - r * observed shows no effect. It has
        no ends unless the observed effect is significant.
        """
        seen, made = self.observed, self.predicted
        share = ratio(made.estimate, seen.estimate)
        if not (self.finds(seen) and math.isfinite(share)):
            return share, (math.nan, math.nan)
        both = np.column_stack([seen.values, made.values, seen.values + made.values])
        of_seen, of_made, of_sum = (self.design.test(both / seen.estimate).stderr) ** 2
        t_squared = special.stdtrit(seen.df, 1 - self.alpha / 2) ** 2
        a = 1 - t_squared * of_seen
        b = share - t_squared * (of_sum - of_seen - of_made) / 2
        half = math.sqrt(max(b**2 - a * (share**2 - t_squared * of_made), 0.0))
        return share, (float((b - half) / a), float((b + half) / a))

    def subjects_to_find(self, contrast: Contrast, size: float) -> int:
        """Return how many subjects like these would usually find an effect of that size."""
        z = special.ndtri(1 - self.alpha / 2)
        needed = self.n_subjects * (contrast.stderr * (z + special.ndtri(POWER)) / size) ** 2
        return math.ceil(min(needed + z**2 / 2, 1e9))  # the last term turns z into t


def ratio(part: float, whole: float) -> float:
    """Divide; NaN for a whole of zero."""
    return part / whole if whole else math.nan


def _half_remain(design: Design, used: BoolArray) -> bool:
    cells = design.cells
    kept, everyone = (np.bincount(cells[mask], minlength=4) for mask in (used, design.included))
    return bool((2 * kept >= everyone).all())
