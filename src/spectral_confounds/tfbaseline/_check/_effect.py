"""Ask whether an effect on event-related power is one of the band's own rhythm."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Group, Pair, Seed, check_group, check_sfreq
from ...aperiodic._check import check_own_bands
from ...aperiodic._fits import check_exclude
from ...stats._verdict import (
    ConfoundReport,
    Design,
    check_alpha,
    check_smallest_effect,
    judge,
    measure_recordings,
    noting,
    two_groups,
)
from ._measures import measure_band
from ._meter import Meter, Recording, read_epochs
from ._parts import Question
from ._range import shared_range, wavelets_around

__all__ = ["check_confounds", "check_effect"]


def check_effect(
    recordings: Group,
    design: Design | None,
    sfreq: float,
    band: Pair | ArrayLike,
    *,
    tmin: float,
    baseline: Pair,
    window: Pair,
    assume: Literal["adds", "scales"] | None = None,
    freq_range: Pair | None = None,
    exclude: Sequence[Pair] = (),
    n_cycles: float | None = None,
    alpha: float = 0.05,
    smallest_effect: float | None = None,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether the background could have made an effect on event-related power.

    The usual analysis tests decibels from the baseline. That effect is split into the parts made by
    the band's own rhythm, the background's event-related change, muscle, the baseline's level, a
    neighbour's flank, a peak that moves, the ERP and outlying trials. The corrected effect is the
    rhythm's part alone. A phase-locked burst that is as narrow as a rhythm counts as one.

    Parameters
    ----------
    recordings : sequence of array_like, each (n_trials, n_times) or (n_trials, n_channels, n_times)
        One for each row of the design, with at least 5 trials; their numbers may differ. The power
        of several channels is averaged. A sequence may load recordings on demand. If the design has
        `time`, each row is a single trial, and `recordings` may be one array of trials.
    design : Design or None
        The effect to test, from `stats.design`. None tests the window against the baseline, with
        one recording a subject.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float), or array_like of shape (n_recordings, 2)
        The band of the effect in Hz, or each recording's own. NaN leaves a recording out.
    tmin : float
        Time of the first sample in seconds.
    baseline, window : (float, float)
        The baseline period and the time of the effect, in seconds.
    assume : {"adds", "scales"} or None
        Whether the response adds to the baseline, or is in proportion to it, as under another gain
        or when a fraction of a rhythm is lost. With None, an effect must hold under both.
    freq_range : (float, float), optional
        Frequencies in Hz over which the background is followed; by default from a third of the
        band's lower edge, as far as the epochs allow, to 40 Hz or twice its upper edge, and
        clear of any filter that shows in the recordings.
    exclude : sequence of (float, float)
        Bands in Hz that may not shape the background, such as a notch or an artefact.
    n_cycles : float, optional
        Cycles of every wavelet; by default they rise from 3 at 3 Hz to 10 at 30 Hz.
    alpha : float
        Level of the two-sided tests.
    smallest_effect : float, optional
        The difference in power, in the units of `morlet_power`, that "no effect" must rule out. It
        is turned into decibels of the band's mean power in the baseline or, if larger, in the
        window. The default is 1 dB.
    rng : int, numpy.random.Generator or None
        Accepted so that all checks are called alike. This one draws no random numbers.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    ConfoundReport
        In dB. Its `parts` are "rhythm" (the corrected effect), "background", "muscle", "level",
        "flank", "crossing", "erp", "outlying" and "averaging" (the window's mean of decibels, less
        the decibels of its mean). Its `contrasts` are "subtraction" and "narrowband" (that less the
        background's change) in units of power; "relative" (the narrowband change), "phase_locked",
        "erp" and "background_change" in percent of the baseline; "exponent_change"; and "baseline",
        "tested" and "outlying_trials" in dB. An interaction also has each term's effect on the
        baseline, as "baseline_effect" and "baseline_by".

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> rng, age = np.random.default_rng(0), np.linspace(20, 80, 24)
    >>> def subject(years):  # the same burst on a background that grows with age
    ...     noise = years / 30 * sc.simulate.colored_noise((40, 300), 100, 1, rng=rng)
    ...     return sc.simulate.plant(noise, 100, burst=(6, 2), window=(1.8, 2), rng=rng)
    >>> recordings, design = [subject(years) for years in age], sc.stats.design(age)
    >>> timing = {"tmin": -1.5, "baseline": (-0.9, -0.3), "window": (0.3, 0.5)}
    >>> sc.tfbaseline.check_effect(recordings, design, 100, (4, 8), **timing).verdict
    'confounded'
    """
    question = Question.of(design, check_group(recordings, "recordings"), assume)
    sfreq, alpha, exclude = check_sfreq(sfreq), check_alpha(alpha), check_exclude(exclude)
    bands = check_own_bands(band, question.design, sfreq)
    smallest_effect = check_smallest_effect(smallest_effect)
    np.random.default_rng(rng)  # only to refuse what is no seed

    outer = float(np.nanmin(bands)), float(np.nanmax(bands))
    freqs, cycles = wavelets_around(outer, sfreq, freq_range, n_cycles)
    meter = Meter(sfreq, tmin, baseline, window, freqs, cycles, needed_from=outer[0])
    with noting():
        with noting() as notes:
            measure = partial(_measure, meter, question.by_trial)
            measured = measure_recordings(measure, recordings, n_jobs=n_jobs, progress=progress)
            wavelets = shared_range(meter, measured, exclude, freq_range is not None, outer)
            measures, about = measure_band(
                measured, meter, wavelets, question, bands, smallest_effect, n_jobs
            )
        settings = {"sfreq": sfreq, "band": about.band, "tmin": tmin, "baseline": baseline}
        settings |= {"window": window, "assume": " or ".join(question.assumptions)}
        settings |= {"freq_range": freq_range, "exclude": exclude, "n_cycles": n_cycles}
        about = replace(about, notes=[*about.notes, *notes], settings=settings)
        return judge(measures, question.design, about, alpha)


def _measure(meter: Meter, by_trial: bool, epochs: object) -> Recording:
    trials = read_epochs(epochs, meter.sfreq, by_trial)
    return meter(trials.reshape(len(trials), -1, trials.shape[-1]))


def check_confounds(
    group_a: Group,
    group_b: Group,
    sfreq: float,
    band: Pair | ArrayLike,
    *,
    tmin: float,
    baseline: Pair,
    window: Pair,
    paired: bool,
    assume: Literal["adds", "scales"] | None = None,
    freq_range: Pair | None = None,
    exclude: Sequence[Pair] = (),
    n_cycles: float | None = None,
    names: Sequence[str] = ("A", "B"),
    alpha: float = 0.05,
    smallest_effect: float | None = None,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether the background could have made a difference in event-related power.

    This is `check_effect` for two conditions or two groups.

    Parameters
    ----------
    group_a, group_b : sequence of array_like
        The epochs of at least 3 subjects each, shaped as the `recordings` of `check_effect`.
    sfreq, band, tmin, baseline, window
        As in `check_effect`. Bands of their own come in the order of `group_a`, then `group_b`.
    paired : bool
        True for two conditions of the same subjects, in the same order; False for two groups.
    assume, freq_range, exclude, n_cycles : optional
        As in `check_effect`.
    names : (str, str)
        What to call the two in the report.
    alpha, smallest_effect, rng, n_jobs, progress : optional
        As in `check_effect`.

    Returns
    -------
    ConfoundReport
        As from `check_effect`. Differences are b minus a.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> burst = sc.simulate.bursts((40, 750), 250, 6, latency=0.4, amplitude=3, tmin=-1.5)
    >>> def group(level, seeds):  # the same burst on another background
    ...     noises = (sc.simulate.colored_noise((40, 750), 250, 1, rng=seed) for seed in seeds)
    ...     return [burst + level * noise for noise in noises]
    >>> timing = {"tmin": -1.5, "baseline": (-0.9, -0.3), "window": (0.3, 0.5)}
    >>> young, old = group(1, range(12)), group(2, range(12, 24))
    >>> sc.tfbaseline.check_confounds(young, old, 250, (4, 8), **timing, paired=False).verdict
    'confounded'
    """
    return check_effect(
        *two_groups(group_a, group_b, paired, names),
        sfreq,
        band,
        tmin=tmin,
        baseline=baseline,
        window=window,
        assume=assume,
        freq_range=freq_range,
        exclude=exclude,
        n_cycles=n_cycles,
        alpha=alpha,
        smallest_effect=smallest_effect,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
