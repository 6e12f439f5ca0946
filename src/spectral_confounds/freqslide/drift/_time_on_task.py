"""Whether frequency, power and exponent drift over one session."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    AnyArray,
    FloatArray,
    Pair,
    Result,
    Seed,
    check_count,
    check_epochs,
    check_sfreq,
    epoch_times,
    hold_warnings,
    long_table,
    one_warning,
    warn_of_overlap,
    warn_unusable,
)
from ...aperiodic._fits import Bands
from ...plot._results import draw_blocks, draw_trend
from ...stats import FEWEST_BLOCKS, Trend, trend_test
from ...stats._verdict import check_smallest_effect
from ._background import measure_exponents
from ._debiased import DebiasedTrend, debiased_trend
from ._trials import FEWEST_TRIALS, crop, measure_trials, trial_order
from ._verdict import judge_drift, smallest_slope

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["TimeOnTask", "time_on_task"]


@dataclass(frozen=True, repr=False, eq=False)
class TimeOnTask(Result):
    """The trends of one session, for each channel.

    Attributes
    ----------
    frequency, power, exponent : stats.Trend
        Trends of sliding frequency in Hz, of linear band power, and of the background's
        exponent. Their `rho`, `z`, `pvalue`, `block_pvalue` and `slope` are shaped
        ``epochs.shape[1:-1]``, and `values` holds each trial's measure.
    debiased : DebiasedTrend
        The trend of the frequency with the background taken out, over blocks of trials.
    verdict : ndarray of str, shape (...)
        By the checks' rule, at the 5% level. "robust": sliding and the debiased frequency have a
        trend of one sign. "masked": the debiased frequency has one that sliding misses or
        reverses. "confounded": sliding has one, of which the debiased frequency is shown to make
        less than half. "no effect": neither has one, and `smallest_effect` is ruled out.
        "inconclusive": anything else, such as no rhythm or too wide an interval.
    slope_unit : {"hour", "trial"}
        The unit of `order` in each trend, and so what the slopes are per.
    times : ndarray, shape (n_steps,), or None
        The times in seconds, 20 ms apart, that `resolve` asked for.
    resolved_frequency, resolved_power : stats.Trend or None
        The trends at each of `times`, on a last axis.
    """

    frequency: Trend
    power: Trend
    exponent: Trend
    debiased: DebiasedTrend
    verdict: AnyArray
    slope_unit: str
    times: FloatArray | None
    resolved_frequency: Trend | None
    resolved_power: Trend | None

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a channel, for ``pandas.DataFrame``; columns are like ``power_rho``."""
        columns = {
            f"{measure}_{name}": getattr(getattr(self, measure), name)
            for measure in ("frequency", "power", "exponent")
            for name in ("rho", "z", "pvalue", "block_pvalue", "slope")
        }
        for name in ("slope", "stderr", "pvalue", "power_slope", "power_pvalue"):
            columns[f"debiased_{name}"] = getattr(self.debiased, name)
        return long_table({**columns, "verdict": self.verdict})

    def plot(self, ax: Axes | None = None, *, channel: int | None = None) -> Axes:
        """Draw one channel's sliding frequency in each trial, and its debiased blocks.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on; by default those of a new figure.
        channel : int, optional
            Index among the flattened channels; by default the one with the most power.

        Returns
        -------
        matplotlib.axes.Axes
            The axes.
        """
        blocks = self.debiased
        power, sliding, frequency, stderr = (
            values.reshape(len(values), -1)
            for values in (
                self.power.values,
                self.frequency.values,
                blocks.frequency,
                blocks.frequency_stderr,
            )
        )
        if channel is None:
            channel = int(np.nan_to_num(power.mean(axis=0)).argmax())
        elif check_count(channel, "channel", at_least=0) >= power.shape[1]:
            raise ValueError(f"channel={channel} must be below {power.shape[1]}, their number.")
        ax = draw_trend(self.frequency.order, sliding[:, channel], label="Sliding", ax=ax)
        draw_blocks(
            blocks.order, frequency[:, channel], stderr[:, channel], label="Debiased", ax=ax
        )
        ax.set(xlabel="Time (h)" if self.slope_unit == "hour" else "Trial", ylabel="Frequency (Hz)")
        return ax


def time_on_task(
    epochs: ArrayLike,
    sfreq: float,
    band: Pair,
    *,
    tmin: float = 0.0,
    window: Pair | None = None,
    onsets: ArrayLike | None = None,
    trial_numbers: ArrayLike | None = None,
    resolve: Pair | None = None,
    power_method: Literal["hann", "hilbert"] = "hann",
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_blocks: int = 10,
    smallest_effect: float | None = None,
    n_resamples: int = 10_000,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> TimeOnTask:
    """Test whether a rhythm's frequency and power, and the background, drift over a session.

    Each trial's sliding frequency, band power and exponent are correlated with trial order, as
    in Benwell et al. (2019). Sliding is pulled by the rhythm's amplitude and by the background,
    so the debiased frequency of blocks of trials is given beside it, with a verdict.

    Parameters
    ----------
    epochs : array_like, shape (n_trials, ..., n_times)
        At least 10 trials (25 for the debiased frequency), in the order recorded.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        The rhythm's band in Hz. The paper uses (8, 13).
    tmin : float
        Time of the first sample in seconds.
    window : (float, float), optional
        The span in seconds that stands for a trial; by default all of it. The paper uses
        (-1, 0). Filters and Hann windows reach about 0.3 s beyond it into the epoch.
    onsets : array_like, shape (n_trials,), optional
        Time of each trial in the session, in seconds. Slopes are then per hour.
    trial_numbers : array_like, shape (n_trials,), optional
        In place of `onsets`, the trials' numbers, with gaps where some were rejected. Slopes are
        per trial.
    resolve : (float, float), optional
        A span in seconds over which frequency and power are also tested every 20 ms.
    power_method : {"hann", "hilbert"}
        The paper's power at the scalp (`tfbaseline.hann_power`, averaged over the band) or in
        components (`instantaneous_power`). Hann windows last 0.5 s, or two cycles if longer.
    freq_range : (float, float), optional
        Range in Hz of the log-log line that gives the exponent; by default what filters leave
        of 2 to 40. The line leaves out 6 to 16 Hz, the band with 2 Hz either side, and any other
        peak or narrow line in the channel's typical spectrum.
    exclude : sequence of (float, float)
        Other bands in Hz for the background fits to leave out, such as a notch.
    n_blocks : int
        Number of blocks, at least 5, for `block_pvalue` and for the debiased frequency. The
        latter uses fewer, down to 5, if they would hold under 10 trials.
    smallest_effect : float, optional
        The slope, in Hz an hour or a trial, that "no effect" must rule out. By default, 2% of the
        band's centre (0.2 Hz for alpha) from the first trial to the last.
    n_resamples : int
        Number of shuffles.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    TimeOnTask
        The trends of each channel. No p-value is corrected for the number of channels.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> slowing = sc.simulate.Source(10, frequency_drift=-1.0)
    >>> session = sc.simulate.session(200, [slowing], n_channels=1, rng=0)
    >>> drift = sc.freqslide.drift.time_on_task(
    ...     session.data[:, 0], session.sfreq, (8, 13), onsets=session.onsets, rng=0
    ... )
    >>> print(f"{drift.debiased.slope:.0f} Hz an hour: {drift.verdict}")
    -1 Hz an hour: robust
    """
    sfreq = check_sfreq(sfreq)
    epochs = check_epochs(epochs, sfreq, min_trials=FEWEST_TRIALS)
    times = epoch_times(epochs.shape[-1], sfreq, tmin)
    order = trial_order(len(epochs), trial_numbers, onsets)
    n_blocks = check_count(n_blocks, "n_blocks", at_least=FEWEST_BLOCKS)
    n_resamples = check_count(n_resamples, "n_resamples")
    smallest_effect = check_smallest_effect(smallest_effect)
    seed = int(np.random.default_rng(rng).integers(2**63))
    test = partial(trend_test, order=order, n_blocks=n_blocks, n_resamples=n_resamples, rng=seed)
    baselines = crop(epochs, sfreq, band, times, window)

    with one_warning():
        warn_of_overlap(baselines)
        exponents = measure_exponents(baselines, sfreq, band, freq_range, exclude, n_jobs)
        trials = measure_trials(
            epochs,
            sfreq,
            band,
            times,
            window,
            resolve=resolve,
            power_method=power_method,
            n_jobs=n_jobs,
            progress=progress,
        )
        with hold_warnings():
            frequency, power, exponent = map(test, (trials.frequency, trials.power, exponents))
            courses = (trials.frequency_course, trials.power_course)
            resolved = (None, None) if resolve is None else tuple(map(test, courses))
        if np.isfinite(trials.frequency).all():  # a series may be flat in the window alone
            warn_unusable(~np.isfinite(exponents), "epochs")
    debiased, slope, excess = debiased_trend(
        baselines, sfreq, band, order, trials.frequency, n_blocks, exclude
    )
    smallest = smallest_effect or smallest_slope(band, float(np.ptp(order)))
    verdict = judge_drift(frequency.rho, frequency.pvalue, slope, excess, smallest)
    unit, steps = "trial" if onsets is None else "hour", None if resolve is None else trials.times
    return TimeOnTask(frequency, power, exponent, debiased, verdict, unit, steps, *resolved)
