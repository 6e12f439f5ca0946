"""One mean spectrum for each recording and channel of a study."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._core import (
    FloatArray,
    IntArray,
    check_series,
    hold_warnings,
    map_subjects,
    one_warning,
    warn,
    warn_of_overlap,
)
from ._estimate import estimate
from ._result import Spectrum
from ._welch import Welch


def mean_spectra(
    recordings: Sequence[FloatArray],
    welch: Welch,
    samples: slice,
    *,
    skip_nan: bool,
    n_jobs: int,
    progress: bool | None,
) -> Spectrum:
    """Average the spectra of `samples` over the trials of ``(n_trials, n_channels, n_times)``."""
    average = partial(_average, welch, samples, skip_nan)
    with one_warning():
        means = map_subjects(
            average, recordings, name="recordings", n_jobs=n_jobs, progress=progress
        )
    power, n_averages, n_segments = (np.array(part) for part in zip(*means, strict=True))
    return welch.describe(power, n_averages, n_segments)


def _average(
    welch: Welch, samples: slice, skip_nan: bool, recording: FloatArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    epochs = check_series(recording[..., samples], welch.sfreq, "epochs")
    n_channels = epochs.shape[1]
    power = np.full((n_channels, welch.freqs.size), np.nan)
    n_averages, n_segments = np.ones(n_channels), np.zeros(n_channels, dtype=np.intp)
    # A channel that is all NaN was marked bad, which is no news to the user.
    good = [k for k in range(n_channels) if not np.isnan(epochs[:, k]).all()]
    for k in good:
        with hold_warnings() as held:
            mean = estimate(welch, epochs[:, k], skip_nan, n_jobs=1, progress=False).mean()
        for message in held:
            warn(f"channel {k}: {message}")
        power[k], n_averages[k], n_segments[k] = mean.power, mean.n_averages, mean.n_segments
    if good:
        warn_of_overlap(epochs[:, good[0]])
    return power, n_averages, n_segments
