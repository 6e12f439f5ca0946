"""Each part other than the target, seen as a rival explanation of the usual effect."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._core import BoolArray, Result
from ._design import Design
from ._evidence import Evidence
from ._measures import Measures

__all__ = ["Explanation"]

_SCREENED = ("one subject", "who was left out")  # the notes name them
_NO_PART = "It is no part of the account, and does not enter the verdict."
_REMEDY = "Report the corrected effect, which leaves it out."


@dataclass(frozen=True, repr=False, eq=False)
class Explanation(Result):
    """How much of the usual effect one source other than the target makes.

    Where two assumptions are admitted, this is the one under which the source makes more.

    Attributes
    ----------
    name : str
        The source.
    share : float
        How much of the usual effect it makes; 1 is all. NaN for a source that the data cannot
        measure, or that the notes speak of.
    fits : bool
        Whether it works in the direction of the usual effect.
    explains : bool
        Whether it is shown to do so, and makes more of the effect than the target does.
    shown : bool
        Whether its own part is significant.
    story, remedy : str
        What it says happened, and what to do about it.
    """

    name: str
    share: float
    fits: bool
    explains: bool
    shown: bool = False
    story: str = field(default="", repr=False)
    remedy: str = field(default="", repr=False)


def explain_parts(
    measures: Measures, design: Design, tested: BoolArray, evidence: Evidence, alpha: float
) -> dict[str, Explanation]:
    """Return each of a check's rivals; none if the recordings that are `tested` give no effect."""
    usual = float(evidence.usual.estimate)
    if not usual or math.isnan(evidence.first.target.estimate):
        return {}

    def explain(name: str, keys: tuple[str, ...], assumption: str) -> Explanation:
        parts = measures.explained[assumption]
        values = [parts[key] for key in keys if key in parts]
        if not values:
            return Explanation(name, math.nan, False, False, False, _NO_PART)
        test = design.test(np.where(tested, np.sum(values, axis=0), np.nan))
        share, shown = float(test.estimate) / usual, bool(test.pvalue < alpha)
        own_share = float(evidence.readings[assumption].target.estimate) / usual
        explains = shown and share > max(own_share, 0.0)
        story = f"It makes {share:z.0%} of the usual effect."
        return Explanation(name, share, share > 0, explains, shown, story, _REMEDY)

    return {
        name: max((explain(name, keys, each) for each in measures.explained), key=lambda e: e.share)
        for name, keys in {**measures.rivals, **dict.fromkeys(_SCREENED, ())}.items()
    }
