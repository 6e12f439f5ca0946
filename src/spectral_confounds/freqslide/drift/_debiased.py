"""The trend of the debiased frequency over blocks of trials, and whether sliding agrees."""

from dataclasses import dataclass, field

import numpy as np

from ..._core import AnyArray, FloatArray, IntArray, Pair, Result, hold_warnings, long_table
from ...aperiodic._fits import Bands
from ...stats import FEWEST_BLOCKS, block_edges
from ...stats._verdict import TTest
from .._debiased import debiased_frequency
from .._range import FEWEST_TRIALS
from ._verdict import LEVEL

__all__ = ["DebiasedTrend"]

_TRIALS_A_BLOCK = 10


@dataclass(frozen=True, repr=False, eq=False)
class DebiasedTrend(Result):
    """A line through the debiased frequency of consecutive blocks of trials.

    Attributes
    ----------
    slope, stderr, pvalue : ndarray, shape (...)
        Change in Hz for one unit of `order`, its standard error from the scatter of the blocks
        about the line, and the two-sided p-value. NaN unless over half the blocks have a rhythm,
        and for a session of under 25 trials.
    confidence_interval : ndarray, shape (2, ...)
        Lower and upper end of the slope's 95% interval.
    difference_pvalue : ndarray, shape (...)
        Two-sided p-value for frequency sliding having another slope over the same blocks.
    order : ndarray, shape (n_blocks,)
        Mean number or time of each block's trials.
    frequency, frequency_stderr : ndarray, shape (n_blocks, ...)
        Each block's `debiased_frequency` in Hz; NaN where it has no rhythm.
    power_slope, power_pvalue : ndarray, shape (...)
        The same line through the rhythm's own power, in dB, and its two-sided p-value. Unlike
        band power, that holds no background and does not depend on the rhythm's place in the band.
    """

    slope: FloatArray
    stderr: FloatArray
    confidence_interval: FloatArray = field(repr=False)
    pvalue: FloatArray
    difference_pvalue: FloatArray = field(repr=False)
    order: FloatArray = field(repr=False)
    frequency: FloatArray = field(repr=False)
    frequency_stderr: FloatArray = field(repr=False)
    power_slope: FloatArray = field(repr=False)
    power_pvalue: FloatArray = field(repr=False)

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a series, for ``pandas.DataFrame``."""
        low, high = self.confidence_interval
        columns = {"slope": self.slope, "stderr": self.stderr, "low": low, "high": high}
        others = ("pvalue", "difference_pvalue", "power_slope", "power_pvalue")
        return long_table(columns | {name: getattr(self, name) for name in others})


def debiased_trend(
    baselines: AnyArray,
    sfreq: float,
    band: Pair,
    order: FloatArray,
    sliding: FloatArray,
    n_blocks: int,
    exclude: Bands,
) -> tuple[DebiasedTrend, TTest, TTest]:
    """Estimate each block's frequency and fit the line; `sliding` holds each trial's frequency.

    Return also the two tests that `judge_drift` needs.
    """
    n_blocks = max(FEWEST_BLOCKS, min(n_blocks, len(order) // _TRIALS_A_BLOCK))
    edges = block_edges(len(order), n_blocks)
    frequency, frequency_stderr, power = np.full((3, n_blocks, *sliding.shape[1:]), np.nan)
    if len(order) >= n_blocks * FEWEST_TRIALS:
        for index, part in enumerate(np.split(baselines, edges[1:-1])):
            with hold_warnings():  # bad series have been reported, by their place in the session
                block = debiased_frequency(part, sfreq, band, exclude=exclude, progress=False)
            frequency[index], frequency_stderr[index] = block.frequency, block.stderr
            power[index] = block.power
    middles = _block_means(order, edges)

    complete = np.isfinite(sliding).all(axis=0)
    tested, usual = np.where(complete, frequency, np.nan), _block_means(sliding, edges)
    line = _fit_lines(middles, tested)
    gain = _fit_lines(middles, np.where(complete, 10 * np.log10(power), np.nan))
    trend = DebiasedTrend(
        slope=line.estimate,
        stderr=line.stderr,
        confidence_interval=line.estimate + np.multiply.outer([-1, 1], line.margin(LEVEL)),
        pvalue=line.pvalue[()],
        difference_pvalue=_fit_lines(middles, usual - tested).pvalue[()],
        order=middles,
        frequency=frequency,
        frequency_stderr=frequency_stderr,
        power_slope=gain.estimate,
        power_pvalue=gain.pvalue[()],
    )
    return trend, line, _fit_lines(middles, usual - 2 * tested)


def _block_means(values: FloatArray, edges: IntArray) -> FloatArray:
    return np.array([part.mean(axis=0) for part in np.split(values, edges[1:-1])])


def _fit_lines(x: FloatArray, y: FloatArray) -> TTest:
    """Test the slope of each series, skipping its NaNs."""
    y = np.moveaxis(y, 0, -1)
    known = np.isfinite(y)
    count = known.sum(axis=-1, keepdims=True)
    count = np.where(2 * count > x.size, count, np.nan)
    dx, dy = (
        known * (values - values.sum(axis=-1, keepdims=True) / count)
        for values in (np.where(known, x, 0.0), np.where(known, y, 0.0))
    )
    spread = np.sum(dx**2, axis=-1)
    slope = np.sum(dx * dy, axis=-1) / spread
    df = count[..., 0] - 2
    residual = np.sum((dy - np.expand_dims(slope, -1) * dx) ** 2, axis=-1)
    stderr = np.sqrt(residual / df / spread)
    # Blocks exactly on a line, as repeated trials give, leave nothing to test against.
    return TTest(slope, np.where(stderr > 0, stderr, np.nan)[()], df)
