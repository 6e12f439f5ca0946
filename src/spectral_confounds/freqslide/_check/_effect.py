"""Ask whether an effect on frequency is real or made by the background."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    Group,
    Pair,
    Seed,
    check_epochs,
    check_group,
    check_series,
    check_sfreq,
    warn_unusable,
)
from ...aperiodic._check import check_own_bands
from ...stats._verdict import (
    About,
    ConfoundReport,
    Design,
    check_alpha,
    check_smallest_effect,
    judge,
    measure_recordings,
    noting,
    require_design,
    two_groups,
)
from ._measures import FrequencyStudy, own_bands
from ._recording import FrequencyMeter, Recording
from ._text import LIMIT, describe_procedure, name_measure, notes_on, settings_of

__all__ = ["check_confounds", "check_effect"]


class _Unstated(float):
    """A default that can be told from the same number given on purpose."""


_UNSTATED = _Unstated(0.0)


def check_effect(
    recordings: Group,
    design: Design,
    sfreq: float,
    band: Pair | ArrayLike,
    *,
    tmin: float | None = None,
    window: Pair | None = None,
    freq_range: Pair | None = None,
    exclude: Sequence[Pair] = (),
    alpha: float = 0.05,
    smallest_effect: float | None = None,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether the background could have made an effect on a rhythm's frequency.

    The usual analysis is the mean of `frequency_sliding`. That effect is split into the parts made
    by the rhythm's own shift, the background, neighbouring rhythms, the rhythm's size, the ERP,
    outlying trials, and the filter's pull toward the band's centre. The corrected effect is the
    rhythm's own shift: that of the top of its peak, once all the rest is subtracted.

    Parameters
    ----------
    recordings : sequence of array_like, each of shape (n_trials, [n_channels,] n_times)
        One for each row of the design, with at least 5 trials or one long one. Trial counts may
        differ. The channels of a region are measured apart, and their power and their sliding are
        averaged. If the design has a `time`, each may be one trial or window, (n_times,). A
        sequence may load them on demand.
    design : Design
        The effect to test, from `stats.design`.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float), or array_like of shape (n_recordings, 2)
        The rhythm's band in Hz, or each recording's own, as from `individual_band`. NaN leaves a
        recording out. A rhythm that leaves the band in some recordings is followed for a quarter
        of the edge's frequency: from 6 to 15 Hz, for 8 to 12.
    tmin : float, optional
        Time of the first sample in seconds. Without it a `window` counts from that sample, with
        a warning.
    window : (float, float), optional
        Times to compare, in seconds; at least four cycles of the band's lower edge. By default
        the spectrum is that of the whole epoch, and sliding is averaged outside `edge_mask`
        (over the middle third, at least).
    freq_range, exclude
        Where the background is fitted, as in `debiased_frequency`. The default range stays clear
        of the filters that the recordings show together.
    alpha : float
        Level of the two-sided tests.
    smallest_effect : float, optional
        "No effect" is only said if the corrected interval rules out an effect of this many hertz.
        By default 2.5% of the band's centre (0.25 Hz for 8 to 12 Hz); for a slope, that much over
        two standard deviations of the predictor.
    rng : int, numpy.random.Generator or None
        Accepted so that all checks are called alike. This one draws no random numbers.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    ConfoundReport
        In Hz. Its `parts` are "shift" (the corrected effect), "background", "neighbors", "size",
        "erp", "trials" and "filter". Its `contrasts` are "exponent", "amplitude", "background",
        "snr", "neighbors", "pull" (the sum of the background's, neighbours' and size's parts),
        "erp" and "trials". Subjects with no rhythm are left out of every contrast; if that leaves
        fewer than half, the verdict is "inconclusive" and ``.observed`` covers all. A single
        trial's corrected value is its share in a mean, and can lie far outside the band.

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> age = np.linspace(20, 70, 16)
    >>> rng = np.random.default_rng(0)
    >>> rhythm = {"exponent": 1.2, "amplitude": 8, "frequency_sd": 0.5, "rng": rng}
    >>> slowing = [sc.simulate.alpha_trials(40, frequency=11 - x / 50, **rhythm).data for x in age]
    >>> report = sc.freqslide.check_effect(slowing, sc.stats.design(age), 256, (8, 12))
    >>> print(f"{report.verdict}: {report.corrected.estimate:.2f} Hz a year")
    robust: -0.02 Hz a year
    """
    design = require_design(design, check_group(recordings, "recordings"))
    by_trial = design._time is not None
    alpha, smallest_effect = check_alpha(alpha), check_smallest_effect(smallest_effect)
    np.random.default_rng(rng)  # only to refuse what is no seed
    with noting():
        with noting() as warnings:
            bands = check_own_bands(band, design, check_sfreq(sfreq))
            meter = FrequencyMeter(sfreq, bands, tmin, window, freq_range, exclude, by_trial)
            summaries = measure_recordings(
                partial(_summarize, meter),
                recordings,
                own_bands(bands, design).tolist(),
                n_jobs=n_jobs,
                progress=progress,
            )
            study = FrequencyStudy(summaries, design, meter, bands, as_region=True, n_jobs=n_jobs)
            measures = study.measures(smallest_effect)
        spectra, backgrounds = (
            np.exp(study.at_full_size(np.log(power)))
            for power in (study.spectra.power, study.account.background)
        )
        about = About(
            measure=name_measure(study),
            band=study.typical_band,
            freqs=study.spectra.freqs,
            spectra=spectra,
            backgrounds=backgrounds,
            procedure=describe_procedure(study),
            limit=LIMIT,
            notes=[*warnings, *notes_on(study, measures)],
            settings={**settings_of(study), "alpha": alpha},
        )
        return judge(measures.mean_over_channels(), design, about, alpha)


def _summarize(meter: FrequencyMeter, epochs: object, band: Pair) -> Recording:
    if meter.single_trials:
        epochs = np.atleast_2d(check_series(epochs, meter.sfreq, "epochs"))
    array = check_epochs(epochs, meter.sfreq)
    summary = meter.summarize(array.reshape(len(array), -1, array.shape[-1]), band)
    warn_unusable(summary.unusable.T.reshape(array.shape[:-1]), "epochs", array)
    return summary


def check_confounds(
    group_a: Group,
    group_b: Group,
    sfreq: float,
    band: Pair | ArrayLike,
    *,
    paired: bool,
    tmin: float = _UNSTATED,
    window: Pair | None = None,
    freq_range: Pair | None = None,
    exclude: Sequence[Pair] = (),
    names: Sequence[str] = ("A", "B"),
    alpha: float = 0.05,
    smallest_effect: float | None = None,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether the background could have made a difference in a rhythm's frequency.

    This is `check_effect` for two conditions or groups, given as two sequences.

    Parameters
    ----------
    group_a, group_b : sequence of array_like, each of shape (n_trials, [n_channels,] n_times)
        A channel, component or region for each of at least 3 subjects, with at least 5 trials or
        one long one. Trial counts may differ. A sequence may load subjects on demand.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float), or array_like of shape (n_recordings, 2)
        The rhythm's band in Hz, or one for each entry of `group_a` and then of `group_b`.
    paired : bool
        True for two conditions of the same subjects, in the same order; False for two groups.
    tmin, window, freq_range, exclude
        As in `check_effect`.
    names : (str, str)
        What to call the two in the report.
    alpha, smallest_effect, rng, n_jobs, progress
        As in `check_effect`.

    Returns
    -------
    ConfoundReport
        Differences are b minus a, in Hz.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> def group(exponent, seeds):
    ...     design = {"exponent": exponent, "amplitude": 7, "frequency_sd": 0.5}
    ...     return [sc.simulate.alpha_trials(60, **design, rng=seed).data for seed in seeds]
    >>> flat, steep = group(0.5, range(12)), group(1.5, range(12, 24))
    >>> sc.freqslide.check_confounds(flat, steep, 256, (8, 14), paired=True, rng=0).verdict
    'confounded'
    """
    recordings, design = two_groups(group_a, group_b, paired, names)
    return check_effect(
        cast(Group, recordings),
        design,
        sfreq,
        band,
        tmin=None if tmin is _UNSTATED else tmin,
        window=window,
        freq_range=freq_range,
        exclude=exclude,
        alpha=alpha,
        smallest_effect=smallest_effect,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
