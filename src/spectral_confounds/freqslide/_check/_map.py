"""The frequency check over all channels."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    Group,
    Pair,
    Seed,
    check_array,
    check_group,
    check_memory,
    check_sfreq,
    naming,
    warn_unusable,
)
from ...aperiodic._check import check_own_bands
from ...stats import ConfoundMap, Design
from ...stats._verdict import check_smallest_effect, measure_recordings, noting, require_design
from ...stats._verdict._map import (
    MapAbout,
    MapOptions,
    check_map_options,
    count_channels,
    judge_map,
)
from ._measures import FrequencyStudy, own_bands
from ._recording import FrequencyMeter, Recording
from ._text import describe_procedure, name_measure, settings_of

__all__ = ["map_effect"]

_COPIES = 16  # of each spectrum, roughly, that the account holds at once


def map_effect(
    recordings: Group,
    design: Design,
    sfreq: float,
    band: Pair | ArrayLike,
    *,
    adjacency: object,
    tmin: float | None = None,
    window: Pair | None = None,
    freq_range: Pair | None = None,
    exclude: Sequence[Pair] = (),
    smallest_effect: float | None = None,
    ch_names: Sequence[str] | None = None,
    positions: object = None,
    method: Literal["t_sum", "tfce"] = "t_sum",
    n_resamples: int = 1000,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundMap:
    """Map where on the scalp an effect on a rhythm's frequency is real.

    Each channel is measured as by `check_effect`. The rule is the same too, but an effect counts
    only inside a significant cluster. A subject counts at the channels where they have a rhythm;
    one where fewer than half do is marked as not tested.

    Parameters
    ----------
    recordings : sequence of array_like, each of shape (n_trials, n_channels, n_times)
        One for each row of the design. Each is fetched once and dropped, so a sequence may load
        them on demand. A channel of NaN leaves that subject out there. If the design has a `time`,
        each may be one trial or window, (n_channels, n_times).
    design : Design
        The effect to test, from `stats.design`.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float), or array_like of shape (n_recordings, 2)
        The rhythm's band in Hz, or each recording's own.
    adjacency : sparse matrix or array_like, shape (n_channels, n_channels)
        Nonzero for neighbouring channels.
    tmin, window, freq_range, exclude, smallest_effect
        As in `check_effect`.
    ch_names : sequence of str, optional
        Names for tables and figures; by default those that an adjacency from `from_mne` carries.
    positions : array_like of shape (n_channels, 3), mne.Info or sequence of str, optional
        Places for the scalp maps, as for `plot.scalp_map`; by default the adjacency's.
    method : {"t_sum", "tfce"}
        Score clusters by their sum of t, or points by threshold-free enhancement.
    n_resamples : int
        Number of relabellings in each cluster test.
    alpha : float
        Family-wise level of each two-sided cluster test.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    ConfoundMap
        One verdict a channel. Effects are in Hz.

    Examples
    --------
    Alpha speeds up at the first two of three channels:

    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> rng, second = np.random.default_rng(0), np.tile([0, 1], 8)
    >>> def channel(hertz):
    ...     rhythm = {"frequency": hertz, "frequency_sd": 0.5, "amplitude": 10, "exponent": 1}
    ...     return sc.simulate.alpha_trials(30, sfreq=128, **rhythm, rng=rng).data
    >>> recordings = [np.stack([channel(10 + x) for x in (k, k, 0)], axis=1) for k in 0.6 * second]
    >>> design, row = sc.stats.design(second, subject=np.arange(16) // 2), np.eye(3, k=1)
    >>> result = sc.freqslide.map_effect(recordings, design, 128, (8, 13), adjacency=row)
    >>> print(result.verdicts == "robust")
    [ True  True False]
    """
    design = require_design(design, check_group(recordings, "recordings"))
    by_trial = design._time is not None
    smallest_effect = check_smallest_effect(smallest_effect)
    clusters = (adjacency, ch_names, positions, method, n_resamples, alpha, rng, n_jobs)
    with noting() as notes:
        bands = check_own_bands(band, design, check_sfreq(sfreq))
        meter = FrequencyMeter(sfreq, bands, tmin, window, freq_range, exclude, by_trial)
        options = check_map_options(design, count_channels(adjacency), *clusters)
        shape = (_COPIES, design.n_recordings, options.adjacency.shape[0], meter.freqs.size)
        check_memory(shape, "Map fewer channels.", what="The spectra of recordings and channels")
        summaries = measure_recordings(
            partial(_summarize, meter, options),
            recordings,
            own_bands(bands, design).tolist(),
            n_jobs=n_jobs,
            progress=progress,
        )
        study = FrequencyStudy(summaries, design, meter, bands, n_jobs=n_jobs, progress=progress)
        measures = study.measures(smallest_effect)
    about = MapAbout(name_measure(study), describe_procedure(study), notes, settings_of(study))
    return judge_map(measures, design, options, about)


def _summarize(meter: FrequencyMeter, options: MapOptions, epochs: object, band: Pair) -> Recording:
    if meter.single_trials:
        epochs = np.array(check_array(epochs, "epochs"), copy=None, ndmin=3)
    array = options.check_epochs(epochs, meter.sfreq)
    summary = meter.summarize(array, band)
    faulty = np.flatnonzero(summary.unusable.any(axis=1)).tolist()
    if not faulty:
        warn_unusable(summary.unusable.T, "epochs", array)
    for channel in faulty:
        if not np.isnan(array[:, channel]).all():  # that is how a user marks a bad channel
            with naming(options.name(channel)):
                warn_unusable(summary.unusable[channel], "epochs")
    return summary
