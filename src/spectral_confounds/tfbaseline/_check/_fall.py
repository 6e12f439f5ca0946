"""Compare suppressions between people who have more or less rhythm to lose."""

from dataclasses import dataclass

import numpy as np

from ..._core import FloatArray
from ...stats._verdict import Design
from ._power import mean_within

RHYTHM_SHARE = 0.25  # of baseline power above the background, from which it counts as a rhythm
_DEEPEST_LOG = -0.5  # the logarithm goes on straight from here, as noise can take a share past -1


@dataclass(frozen=True, eq=False)
class Falls:
    """What each recording's rhythm leads one to expect of its fall, on the scale of `log_share`.

    One factor on the rhythm makes a deep fall where the band is all rhythm, and none where it is
    all background. People differ more in that than in the factor, so a plain test wastes them.
    """

    usual: FloatArray  # the fall of a rhythm of the mean share, were there no effect
    extra: FloatArray  # what the recording's own share would add to that
    weights: FloatArray  # the subject's share over the mean: without a rhythm a fall is all noise
    slope: float  # how much of `extra` shows within cells; under 1, as shares are measured roughly

    def levelled(self, falls: FloatArray) -> FloatArray:
        """Return the falls as if all had the mean share, each weighted about the usual one."""
        return self.usual + self.weights * (falls - self.usual - self.slope * self.extra)

    def pull(self, slope: float) -> FloatArray:
        """Return what the shares alone put in the levelled falls, if that is the true slope."""
        return (slope - self.slope) * self.weights * self.extra


def expect_falls(change: FloatArray, rhythm: FloatArray, design: Design) -> Falls:
    """Relate the narrowband change to the baseline's rhythm, both as shares of the baseline."""
    rhythm, cells = np.maximum(rhythm, 0.0), design.cells
    mean = np.nanmean(rhythm)
    lost = mean_within(change, cells) / np.maximum(mean_within(rhythm, cells), RHYTHM_SHARE)
    # The other term of an interaction may act on the factor, so only the effect is taken out.
    lost = np.expm1(design.remove(log_share(lost)))
    usual = log_share(lost * mean)
    extra = log_share(lost * rhythm) - usual
    x, y = (values - mean_within(values, cells) for values in (extra, log_share(change)))
    slope = np.nansum(x * y) / max(np.nansum(x * x), np.finfo(float).tiny)
    weights = mean_within(rhythm, design.subject) / mean
    return Falls(usual, extra, weights, float(np.clip(slope, 0.0, 1.0)))


def log_share(share: FloatArray) -> FloatArray:
    """Return log(1 + share), continued linearly below a halving."""
    bent = np.maximum(share, _DEEPEST_LOG)
    return np.asarray(np.log1p(bent) + (share - bent) / (1 + bent))
