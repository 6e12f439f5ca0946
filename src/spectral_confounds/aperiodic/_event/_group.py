"""Event-related change in the background, tested over a group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ... import stats
from ..._core import (
    AnyArray,
    BoolArray,
    Detrend,
    FloatArray,
    Group,
    Pair,
    Result,
    Seed,
    check_band,
    check_count,
    check_group,
    check_number,
    hold_warnings,
    map_subjects,
    one_warning,
    within,
)
from ...plot._results import power_curves
from ...stats import ConfoundReport, GroupEffect, effects_table, finite_mean, group_effect
from .._fits import Bands, FitFunction, fit_fooof, in_processes, stack_fits
from .._model_table import ModelTable, model_table
from ._change import (
    EventRelatedChange,
    choose_fit,
    describe_change,
    fit_spectra,
    mean_curve,
)
from ._faults import screen
from ._guard import check_change, warn_of_peaks
from ._spectra import EventDesign, EventSpectra, outside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["EventRelatedGroup", "event_related_group"]


@dataclass(frozen=True, repr=False, eq=False)
class EventRelatedGroup(Result):
    """Event-related change in a group.

    Attributes
    ----------
    exponent, offset : GroupEffect
        The change from before the event to after it, less the ERP, averaged over each subject's
        channels and tested by sign flips.
    exponent_with_erp, offset_with_erp : GroupEffect
        The same with the ERP left in.
    models : ModelTable
        Models 1 to 3 and their F-ratios.
    subjects : EventRelatedChange
        Every fit, with subjects on the first axis and channels after.
    channels : ndarray of bool, shape (...)
        The channels that count in the tests and the models.
    residuals : ndarray, shape (3, n_freqs)
        Power after the event that each model leaves, averaged over subjects and those channels.
    censor : (float, float) or None
        The band in Hz that the sums of squares leave out.
    """

    exponent: GroupEffect
    offset: GroupEffect
    exponent_with_erp: GroupEffect
    offset_with_erp: GroupEffect
    models: ModelTable
    subjects: EventRelatedChange
    channels: BoolArray = field(repr=False)
    residuals: FloatArray = field(repr=False)
    censor: tuple[float, float] | None = field(repr=False)
    _exclude: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    def check(self) -> ConfoundReport:
        """Test whether the exponent's change is a tilt of the background, as `check_exponent` does.

        Returns
        -------
        ConfoundReport
            Its usual analysis is this group's fit, under a t-test.
        """
        return check_change({"group": self.subjects}, self.channels, list(self._exclude))

    def to_table(self) -> dict[str, AnyArray]:
        """Return the four tests as columns, one row a test."""
        return effects_table(self)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the power that each model leaves unexplained, and return the axes."""
        names = ("1: before", "2: before + ERP", "3: before + ERP + shift")
        curves = dict(zip(names, self.residuals, strict=True))
        return power_curves(self.subjects.freqs, curves, "Residual power", self.censor, ax)


def event_related_group(
    group: Group,
    sfreq: float,
    *,
    tmin: float,
    baseline: Pair | None = None,
    window: Pair | None = None,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    fit: FitFunction | None = None,
    unbiased: bool = False,
    detrend: Detrend = "constant",
    remove_erp: Literal["after", "both"] = "after",
    censor: Pair | None = (7.0, 13.0),
    min_r_squared: float | None = None,
    n_resamples: int = 10000,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> EventRelatedGroup:
    """Test whether an event changes a group's background, as Gyurkovics et al. (2022) do.

    Each subject goes through `event_related_change`. The changes are averaged over channels and
    tested by sign flips, with and without the ERP, and Models 1 to 3 are compared. A channel that
    is flat or broken in one subject is left out for that subject. A rhythm that changes can tilt
    the fit: that draws a warning, and the result's `check` gives the full report.

    Parameters
    ----------
    group : sequence of array_like, each of shape (n_trials, ..., n_times)
        One array a subject, with the same channels. Trial counts may differ.
    sfreq : float
        Sampling rate in Hz.
    tmin : float
        Time of the first sample in seconds.
    baseline, window, freq_range, exclude, fit, unbiased, detrend, remove_erp
        As for `event_related_change`.
    censor : (float, float) or None
        Band in Hz to leave out of the models' sums of squares: none of them describes alpha
        suppression.
    min_r_squared : float or None
        Keep only channels whose median R² over subjects exceeds this in every fit. The paper
        checks its results with 0.9.
    n_resamples : int
        Most sign flips in a test.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    EventRelatedGroup
        The tests, the table of models, and every subject's fits.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> group = [sc.simulate.erp_epochs(100, exponent_change=0.3, rng=k).data for k in range(8)]
    >>> result = sc.aperiodic.event_related_group(group, 250, tmin=-1.2, rng=0)
    >>> print(f"{result.exponent.estimate:.1f} {result.exponent.pvalue:.3f}")
    0.3 0.008
    """
    check_group(group)
    design = EventDesign(
        sfreq, tmin, baseline, window, freq_range, detrend, unbiased, remove_erp, exclude
    )
    fitter = choose_fit(fit, exclude, progress=False)
    censor = None if censor is None else check_band(censor, name="censor")
    group_tests = GroupTests(min_r_squared, n_resamples, np.random.default_rng(rng))
    with one_warning():
        spectra = map_subjects(design.spectra, group, n_jobs=n_jobs, progress=progress)
        check_all_alike(spectra, "group")
        change = fit_subjects(fitter, screen(design, spectra), "group", n_jobs, progress)
        channels = group_tests.good_channels([change])
        exponent = group_tests.test(change.exponent_change, channels)
        warn_of_peaks({"group": change}, channels, design.exclude, exponent)
    pre, post = change.pre, change.post

    first = post.power - pre.power
    second = change.post_minus_erp.power - pre.power
    residuals = np.stack([first, second, second - change.shift])[:, :, channels]
    residuals = residuals.reshape(3, -1, change.freqs.size)
    residuals = residuals[:, np.isfinite(residuals).all(axis=(0, 2))]
    counted = outside(change.freqs, design.exclude)
    if censor is not None:
        counted[within(change.freqs, *censor)] = False
    if not counted.any():
        raise ValueError(f"censor={censor} leaves no frequency for the models. Narrow it.")

    return EventRelatedGroup(
        exponent=exponent,
        offset=group_tests.test(change.offset_change, channels),
        exponent_with_erp=group_tests.test(post.exponent - pre.exponent, channels),
        offset_with_erp=group_tests.test(post.offset - pre.offset, channels),
        models=model_table(
            np.sum(residuals[..., counted] ** 2, axis=(1, 2)),
            max(2, exponent.n),
        ),
        subjects=change,
        channels=channels,
        residuals=np.array([mean_curve(model) for model in residuals]),
        censor=censor,
        _exclude=tuple(design.exclude),
    )


def fit_subjects(
    fit: FitFunction, spectra: list[EventSpectra], name: str, n_jobs: int, progress: bool | None
) -> EventRelatedChange:
    """Fit each subject's spectra, and stack the subjects on a first axis."""
    with in_processes(n_jobs if getattr(fit, "func", None) is fit_fooof else 1):
        each = partial(fit_spectra, fit)
        fits = stack_fits(map_subjects(each, spectra, name=name, n_jobs=n_jobs, progress=progress))
    erp_power = np.stack([subject.erp_power for subject in spectra])
    n_trials = np.array([subject.n_trials for subject in spectra])
    return describe_change(fits[:, 0], fits[:, 1], fits[:, 2], erp_power, n_trials)


def check_all_alike(spectra: Sequence[EventSpectra], name: str) -> None:
    """Refuse subjects whose channels or frequencies differ."""
    for index, subject in enumerate(spectra):
        check_alike(subject, spectra[0], f"{name}[{index}]", f"{name}[0]")


def check_alike(spectra: EventSpectra, other: EventSpectra, name: str, other_name: str) -> None:
    """Refuse spectra whose channels or frequencies differ."""
    channels, other_channels = spectra.erp_power.shape[:-1], other.erp_power.shape[:-1]
    if channels != other_channels:
        raise ValueError(
            f"{name} has channel axes of shape {channels}, but {other_name} has {other_channels}. "
            "Pick the same channels in all."
        )
    if (
        not np.array_equal(spectra.freqs, other.freqs)
        or spectra.survey.freqs.size != other.survey.freqs.size
    ):
        raise ValueError(
            f"{name} and {other_name} leave room for windows of different lengths. Crop all epochs "
            "alike, or pass baseline and window."
        )


@dataclass(frozen=True)
class GroupTests:
    """The choice of channels, and tests of their mean."""

    min_r_squared: Any
    n_resamples: int
    rng: np.random.Generator

    def __post_init__(self) -> None:
        check_count(self.n_resamples, "n_resamples")
        if self.min_r_squared is not None:
            check_number(self.min_r_squared, "min_r_squared", at_least=0, below=1)

    def good_channels(self, changes: Sequence[EventRelatedChange]) -> BoolArray:
        """Return the channels whose median R² is high enough in every fit."""
        fits = [fit for c in changes for fit in (c.pre, c.post, c.post_minus_erp)]
        if self.min_r_squared is None:
            return np.ones(fits[0].exponent.shape[1:], dtype=bool)
        r_squared = np.array([fit.r_squared for fit in fits])
        r_squared = np.where(np.isnan(r_squared).all(axis=1, keepdims=True), -np.inf, r_squared)
        worst = np.nanmedian(r_squared, axis=1).min(axis=0)
        if not np.any(worst > self.min_r_squared):
            raise ValueError(
                f"min_r_squared={self.min_r_squared:g} leaves no channel: the best has a median R² "
                f"of {np.max(worst):.3f} in its worst fit. Lower it, or allow more peaks."
            )
        return np.asarray(worst > self.min_r_squared)

    def test(self, change: FloatArray, channels: BoolArray, n_tests: int = 1) -> GroupEffect:
        """Test (n_subjects, ...) changes against zero, as one of `n_tests`."""
        effect = group_effect(finite_mean(change[:, channels], axis=1), n_tests)
        known = effect.values[np.isfinite(effect.values)]
        pvalue = np.nan if effect.n < 2 else 1.0
        if effect.n > 1 and known.any():  # a fit with a fixed exponent changes it in nobody
            with hold_warnings():  # the effect's interval serves however few the subjects are
                flips = stats.sign_flip_test(known, n_resamples=self.n_resamples, rng=self.rng)
            pvalue = min(1.0, n_tests * float(flips.pvalue))
        return replace(effect, pvalue=pvalue, method="sign flips")
