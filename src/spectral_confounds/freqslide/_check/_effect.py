"""Ask whether an effect on frequency is real or made by the background."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..._core import Group, Pair, Seed, check_group, check_number
from ...stats._verdict import (
    About,
    Case,
    ConfoundReport,
    Design,
    check_alpha,
    judge,
    measure_recordings,
    noting,
    require_design,
    two_groups,
)
from ._fits import fit_recordings
from ._measures import frequency_measures
from ._recording import FrequencyMeter
from ._rivals import RIVALS
from ._text import data_notes, procedure, width_note

__all__ = ["check_confounds", "check_effect"]


class _Unstated(float):
    """A default that can be told from the same number given on purpose."""


_UNSTATED = _Unstated(0.0)


def check_effect(
    recordings: Group,
    design: Design,
    sfreq: float,
    band: Pair,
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

    The usual analysis, by `frequency_sliding`, is set beside that of `debiased_frequency`, and
    beside what sliding would report if only the backgrounds and amplitudes differed. A corrected
    effect must then survive its rivals: any smooth change of the background, a neighbouring or a
    second rhythm, a switch between two peaks, the ERP, a few trials, one subject, and who was left
    out.

    Parameters
    ----------
    recordings : sequence of array_like, each of shape (n_trials, n_times)
        One channel, component or region's mean for each row of the design, with at least 5 trials
        or one long one. Trial counts may differ. A sequence may load them on demand.
    design : Design
        The effect to test, from `stats.design`.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        The rhythm's band in Hz. A rhythm that leaves it in some recordings is followed for a
        quarter of the edge's frequency: from 6 to 15 Hz, for 8 to 12.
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
        Effects are in Hz. Its ``.contrasts`` are "exponent", "amplitude", "background",
        "snr", "neighbors", "pull" (of background and neighbours together, on sliding), "erp" and
        "trials". Subjects with no rhythm are left out of every contrast; if that leaves fewer than
        half, the verdict is "inconclusive" and ``.observed`` covers all.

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
    alpha = check_alpha(alpha)
    if smallest_effect is not None:
        smallest_effect = check_number(smallest_effect, "smallest_effect", above=0)
    np.random.default_rng(rng)  # only to refuse what is no seed
    options = {"tmin": tmin, "window": window, "freq_range": freq_range, "exclude": exclude}
    with noting() as warnings:
        meter = FrequencyMeter(
            sfreq, band, tmin=tmin, window=window, freq_range=freq_range, exclude=exclude
        )
        summaries = measure_recordings(meter, recordings, n_jobs=n_jobs, progress=progress)
        fits = fit_recordings(summaries, meter)
        measures = frequency_measures(fits, design, meter, smallest_effect)
        case = Case(measures, design, alpha)
        about = About(
            band=meter.band,
            freqs=measures.data.freqs,
            spectra=measures.data.spectrum[:, np.newaxis],
            procedure=procedure(case, meter),
            notes=[*warnings, *data_notes(case)],
            settings={"sfreq": meter.sfreq, "band": meter.band, **options, "alpha": alpha},
        )
        report = judge(measures, design, RIVALS, about=about, alpha=alpha)
    second = report.rivals.get("a second rhythm")
    return (
        replace(report, notes=(*report.notes, width_note(case)))
        if second and second.explains
        else report
    )


def check_confounds(
    group_a: Group,
    group_b: Group,
    sfreq: float,
    band: Pair,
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
    group_a, group_b : sequence of array_like, each of shape (n_trials, n_times)
        One channel, component or region's mean for each of at least 3 subjects, with at least 5
        trials or one long one. Trial counts may differ. A sequence may load subjects on demand.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        The rhythm's band in Hz.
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
