"""The one rule that turns tested parts into a verdict, for every check, map and drift."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core import BoolArray, FloatArray

Verdict: TypeAlias = Literal["robust", "confounded", "masked", "no effect", "inconclusive"]


@dataclass(frozen=True)
class Findings:
    """What the tests found. A direction is +1 or -1 for a significant effect, and 0 for none.

    All but `usual` have the admitted assumptions on their first axis. Further axes are a map's.
    """

    usual: FloatArray  # the direction of the usual effect
    target: FloatArray  # the direction of the target's part
    outweighed: BoolArray  # the other parts are shown to make more of the usual effect than it
    small: BoolArray  # its interval rules out the smallest effect of interest

    def at(self, point: tuple[int, ...]) -> "Findings":
        """Return the findings at one point of a map."""
        each: tuple[slice | int, ...] = (slice(None), *point)
        return Findings(
            self.usual[point], self.target[each], self.outweighed[each], self.small[each]
        )


def rule(found: Findings) -> NDArray[np.str_]:
    """Return the verdict at each point."""
    direction = found.target[0]
    real = (direction != 0) & (found.target == direction).all(axis=0)
    nothing_found = (found.usual == 0) & (found.target == 0).all(axis=0)
    verdicts = {
        "robust": real & (found.usual == direction),
        "masked": real,  # the usual analysis misses the effect, or points the wrong way
        "confounded": (found.usual != 0) & found.outweighed.any(axis=0),
        "no effect": nothing_found & found.small.all(axis=0),
    }
    return np.select(list(verdicts.values()), list(verdicts), "inconclusive")


def describe_rule(smallest_effect: str, several_assumptions: bool) -> str:
    """State the rule for a methods section."""
    under_each = " under both assumptions" if several_assumptions else ""
    under_either = ", under either assumption," if several_assumptions else ""
    return (
        f"An effect was called robust if the corrected effect was significant{under_each} in the "
        "direction of a significant usual effect, and masked if the usual effect was absent or "
        f"opposite. Otherwise, a significant usual effect was called confounded if{under_either} "
        "the other parts made more of it than the corrected effect did (one-sided test). An "
        "effect was called absent if neither analysis found it and the corrected interval ruled "
        f"out {smallest_effect}."
    )
