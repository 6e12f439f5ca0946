"""Drift in a group: slopes over subjects, and clusters over channels and time."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import distance

from ..._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    Group,
    Pair,
    Result,
    Seed,
    check_band,
    check_count,
    check_epochs,
    check_group,
    check_number,
    check_positions,
    check_sfreq,
    hold_warnings,
    map_subjects,
)
from ...aperiodic._fits import Bands
from ...plot._results import draw_subjects
from ...stats import (
    ClusterTest,
    GroupEffect,
    cluster_test,
    effects_table,
    finite_mean,
    group_effect,
    standardize,
)
from ...stats._verdict import TTest, check_smallest_effect
from ._time_on_task import time_on_task
from ._trials import channel_mean, check_same_shape, for_each_subject
from ._verdict import judge_drift, smallest_slope

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["GroupDrift", "group_time_on_task"]


@dataclass(frozen=True, repr=False, eq=False)
class GroupDrift(Result):
    """The trends of a group.

    Attributes
    ----------
    frequency, power, exponent : GroupEffect
        Each subject's slope, averaged over channels, and the group's test: sliding frequency in
        Hz, band power in dB, and the exponent, each per `slope_unit`.
    debiased : GroupEffect
        The same for the debiased frequency, over the channels that have a rhythm.
    verdict : str
        The verdict on `frequency`, given `debiased`, by the rule that `TimeOnTask` states.
    slope_unit : {"hour", "trial"}
        What the slopes are per.
    times : ndarray, shape (n_steps,), or None
        The times in seconds that `resolve` asked for.
    frequency_clusters, power_clusters : stats.ClusterTest or None
        The cluster tests of the subjects' correlations with trial order, over channels and
        `times`.
    pooled : dict of str to ndarray, shape (n_trials_in_all,)
        Every trial of the group, for `stats.polynomial_trend`: its "subject", its "order" (the
        trial number, or hours since the first trial), and its "frequency" and "power", averaged
        over channels and z-scored within the subject.
    """

    frequency: GroupEffect
    power: GroupEffect
    exponent: GroupEffect
    debiased: GroupEffect
    verdict: str
    slope_unit: str
    times: FloatArray | None
    frequency_clusters: ClusterTest | None
    power_clusters: ClusterTest | None
    pooled: dict[str, AnyArray] = field(repr=False)

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a measure, for ``pandas.DataFrame``."""
        return effects_table(self)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each subject's slope of sliding and of debiased frequency, and return the axes."""
        slopes = {"Sliding": self.frequency.values, "Debiased": self.debiased.values}
        return draw_subjects(slopes, f"Frequency drift (Hz per {self.slope_unit})", ax)


def group_time_on_task(
    group: Group,
    sfreq: float,
    band: Pair,
    *,
    tmin: float = 0.0,
    window: Pair | None = None,
    onsets: Group | None = None,
    trial_numbers: Group | None = None,
    resolve: Pair | None = None,
    positions: ArrayLike | None = None,
    neighbor_distance: float = 0.05,
    min_neighbors: int = 1,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_blocks: int = 10,
    smallest_effect: float | None = None,
    n_resamples: int = 2000,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> GroupDrift:
    """Run `time_on_task` on each subject, and test the group's trends.

    Subjects are the unit of every test here, so likeness between neighbouring trials does not
    make them liberal.

    Parameters
    ----------
    group : sequence of array_like, each of shape (n_trials, ..., n_times)
        One session a subject. Trial counts may differ.
    sfreq, band, tmin, window
        As in `time_on_task`.
    onsets, trial_numbers : sequence of array_like, each of shape (n_trials,), optional
        As in `time_on_task`, one array a subject.
    resolve : (float, float), optional
        A span in seconds for the cluster tests over channels and time. The paper uses (-1, 1).
    positions : array_like, shape (n_channels, 3), optional
        The electrodes in metres. `resolve` needs them if there are several channels.
    neighbor_distance : float
        Electrodes at most this many metres apart are neighbours.
    min_neighbors : int
        Neighbouring channels that must pass the threshold for a point to join a cluster.
    freq_range, exclude, n_blocks, smallest_effect
        As in `time_on_task`.
    n_resamples : int
        Number of sign flips in the cluster tests.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of subjects at a time; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    GroupDrift
        The slopes with their tests, the verdict, and the clusters if asked for.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> slowing = [sc.simulate.Source(10, frequency_drift=-1.0)]
    >>> sessions = [sc.simulate.session(100, slowing, n_channels=1, rng=k) for k in range(6)]
    >>> drift = sc.freqslide.drift.group_time_on_task(
    ...     [s.data for s in sessions], 250, (8, 13), onsets=[s.onsets for s in sessions]
    ... )
    >>> print(f"{drift.debiased.estimate:.0f} Hz an hour: {drift.verdict}")
    -1 Hz an hour: robust
    """
    n_subjects, sfreq = check_group(group), check_sfreq(sfreq)
    check_band(band, sfreq)
    n_resamples, generator = check_count(n_resamples, "n_resamples"), np.random.default_rng(rng)
    smallest_effect = check_smallest_effect(smallest_effect)
    adjacency = (
        None if positions is None else _neighbors(positions, neighbor_distance, min_neighbors)
    )
    options: dict[str, Any] = {"tmin": tmin, "window": window, "resolve": resolve}
    options |= {"freq_range": freq_range, "exclude": exclude, "n_blocks": n_blocks}
    subjects = map_subjects(
        partial(_summarize, sfreq, band, adjacency, options),
        group,
        for_each_subject(onsets, "onsets", n_subjects),
        for_each_subject(trial_numbers, "trial_numbers", n_subjects),
        n_jobs=n_jobs,
        progress=progress,
    )
    frequency, power, exponent, debiased = map(
        group_effect, np.array([s.slopes for s in subjects]).T
    )
    duration = np.median([np.ptp(s.trials[0]) for s in subjects])
    verdict = judge_drift(
        frequency.estimate,
        frequency.pvalue,
        _mean_test(debiased.values),
        _mean_test(frequency.values - 2 * debiased.values),
        smallest_effect or smallest_slope(band, float(duration)),
    )
    clusters: list[ClusterTest | None] = [None, None]
    if resolve is not None:
        check_same_shape([s.maps[0] for s in subjects], "a map")
        maps = np.stack([s.maps for s in subjects], axis=1)
        maps = maps[:, np.isfinite(maps).reshape(2, n_subjects, -1).any(axis=(0, 2))]
        least = 0 if adjacency is None else min_neighbors
        test = partial(cluster_test, adjacency=adjacency, min_neighbors=least, rng=generator)
        with hold_warnings():  # bad channels have been reported, by subject
            clusters = [test(rho, n_resamples=n_resamples) for rho in maps]

    trials = np.hstack([s.trials for s in subjects])
    subject = np.repeat(np.arange(n_subjects), [s.trials.shape[1] for s in subjects])
    pooled = {"subject": subject, "order": trials[0], "frequency": trials[1], "power": trials[2]}
    unit, times = "trial" if onsets is None else "hour", subjects[0].times
    effects = (frequency, power, exponent, debiased)
    return GroupDrift(*effects, str(verdict), unit, times, clusters[0], clusters[1], pooled)


def _mean_test(slopes: FloatArray) -> TTest:
    effect = group_effect(slopes)
    stderr = np.divide(effect.estimate, effect.statistic)
    return TTest(*np.array([effect.estimate, stderr, effect.n - 1]))


@dataclass(frozen=True)
class _Subject:
    slopes: FloatArray  # frequency, power, exponent, debiased
    trials: FloatArray  # order, frequency, power
    maps: FloatArray  # rho of frequency and of power
    times: FloatArray | None


def _summarize(
    sfreq: float,
    band: Pair,
    adjacency: BoolArray | None,
    options: dict[str, Any],
    epochs: ArrayLike,
    onsets: ArrayLike | None,
    trial_numbers: ArrayLike | None,
) -> _Subject:
    epochs = check_epochs(epochs, sfreq)
    if options["resolve"] is not None:
        _check_channels(epochs.shape, adjacency)
    # Only correlations and slopes are kept, so one shuffle will do.
    options = {**options, "onsets": onsets, "trial_numbers": trial_numbers}
    drift = time_on_task(epochs, sfreq, band, **options, n_resamples=1, rng=0, progress=False)
    order = drift.frequency.order - (0.0 if onsets is None else drift.frequency.order[0])
    frequency, power = channel_mean(drift.frequency.values), channel_mean(drift.power.values)
    level = channel_mean(10 * np.log10(drift.power.values))
    centered = order - order.mean()
    slopes = np.array([frequency, level, channel_mean(drift.exponent.values)]) @ centered
    resolved = (drift.resolved_frequency, drift.resolved_power)
    return _Subject(
        np.r_[slopes / (centered @ centered), finite_mean(np.ravel(drift.debiased.slope))],
        np.array([order, standardize(frequency), standardize(power)]),
        np.array([trend.rho for trend in resolved if trend is not None]),
        drift.times,
    )


def _check_channels(shape: tuple[int, ...], adjacency: BoolArray | None) -> None:
    if adjacency is None and np.prod(shape[1:-1]) > 1:
        raise ValueError(
            "The cluster tests of resolve need to know which channels are neighbours. Pass "
            "positions, (n_channels, 3) in metres, or one channel a subject."
        )
    if adjacency is not None and shape[1:-1] != (len(adjacency),):
        raise ValueError(
            f"positions has {len(adjacency)} channels, but the epochs have shape {shape}. Pass "
            "(n_trials, n_channels, n_times) epochs and the position of each channel."
        )


def _neighbors(positions: ArrayLike, neighbor_distance: float, min_neighbors: int) -> BoolArray:
    reach = check_number(neighbor_distance, "neighbor_distance", above=0, below=0.5)
    least = check_count(min_neighbors, "min_neighbors", at_least=0)
    apart = distance.squareform(distance.pdist(check_positions(positions)))
    np.fill_diagonal(apart, np.inf)
    adjacency: BoolArray = apart <= reach
    if (lonely := adjacency.sum(axis=1) < least).mean() > 0.5:
        raise ValueError(
            f"neighbor_distance={reach:g} m leaves {lonely.sum()} of {lonely.size} channels with "
            f"fewer than min_neighbors={least}; electrodes are about "
            f"{np.median(apart.min(axis=1)):.3f} m apart. Raise the one or lower the other."
        )
    return adjacency
