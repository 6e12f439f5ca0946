"""The verdict on a drift of frequency sliding, by the rule that the checks use."""

import numpy as np
from numpy.typing import ArrayLike

from ..._core import AnyArray, Pair, check_band
from ...stats._verdict import Findings, TTest, rule

LEVEL = 0.05
# Of the band's centre, over a whole session. Alpha's published drift is 0.2 Hz in an hour.
_SMALLEST_DRIFT = 0.02


def smallest_slope(band: Pair, duration: float) -> float:
    """Return the slope that "no effect" must rule out by default, in a session of that length."""
    return _SMALLEST_DRIFT * sum(check_band(band)) / 2 / duration


def judge_drift(
    usual: ArrayLike, usual_pvalue: ArrayLike, debiased: TTest, excess: TTest, smallest: float
) -> AnyArray:
    """Return the verdict of each series.

    `usual` has the sign of sliding's trend. `excess` tests the slope of sliding less twice the
    debiased frequency, which is what the other sources make of the trend beyond the rhythm's own.
    """
    direction = np.where(np.less(usual_pvalue, LEVEL), np.sign(usual), 0.0)
    outweighed = excess.direction(2 * LEVEL) * direction > 0  # a one-sided test
    small = np.abs(debiased.estimate) + debiased.margin(LEVEL) <= smallest
    # A drift is judged under one assumption, that the rhythm adds to the background.
    found = Findings(
        direction, np.array([debiased.direction(LEVEL)]), np.array([outweighed]), np.array([small])
    )
    verdicts: AnyArray = rule(found)[()]
    return verdicts
