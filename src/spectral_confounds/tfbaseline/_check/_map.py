"""The check of event-related power over frequencies, times and channels."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._core import (
    FloatArray,
    Group,
    Pair,
    Seed,
    by_position,
    check_group,
    check_memory,
    check_sfreq,
    map_tasks,
    naming,
)
from ...aperiodic._fits import check_exclude
from ...stats._verdict import ConfoundMap, Design, Measure, Measures, measure_recordings, noting
from ...stats._verdict._map import MapAbout, MapOptions, check_map_options, judge_map
from ._grid import plan_grid, require_room
from ._meter import Meter, Power, Recording, read_epochs
from ._parts import PARTS, SMALLEST_EFFECT, Question
from ._range import Range, shared_range
from ._sources import find_sources

__all__ = ["map_effect"]

_COPIES = 25  # of one map a recording, at the most, while they are split and tested


def map_effect(
    recordings: Group,
    design: Design | None,
    sfreq: float,
    *,
    tmin: float,
    baseline: Pair,
    adjacency: object = None,
    window: Pair | None = None,
    assume: Literal["adds", "scales"] | None = None,
    step: float = 0.05,
    freqs: ArrayLike | None = None,
    n_cycles: ArrayLike | None = None,
    exclude: Sequence[Pair] = (),
    ch_names: Sequence[str] | None = None,
    positions: object = None,
    method: Literal["t_sum", "tfce"] = "t_sum",
    n_resamples: int = 1000,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundMap:
    """Map where in frequency, time and on the scalp an effect on event-related power is real.

    Each point is measured as by `check_effect`, with its wavelet as the band. The rule is the same
    too, but an effect counts only inside a significant cluster.

    Parameters
    ----------
    recordings : sequence of array_like, each (n_trials, n_times) or (n_trials, n_channels, n_times)
        One for each row of the design, with at least 5 trials. Only their mean power is kept, so a
        sequence may load them on demand. A channel of NaN leaves that subject out there.
        If the design has `time`, each is a single trial.
    design : Design or None
        The effect to test, from `stats.design`. None tests each time against the baseline, with one
        recording a subject.
    sfreq : float
        Sampling rate in Hz.
    tmin : float
        Time of the first sample in seconds.
    baseline : (float, float)
        The baseline period in seconds.
    adjacency : sparse matrix or array_like, shape (n_channels, n_channels), optional
        Nonzero for neighbouring channels. Without it no cluster joins two channels.
    window : (float, float), optional
        The map's times in seconds; by default from the baseline's end to the wavelets' edge zone.
    assume : {"adds", "scales"} or None
        As in `check_effect`.
    step : float
        Seconds between the map's times.
    freqs : array_like, shape (n_freqs,), optional
        The map's frequencies in Hz, over which the background is followed too: at least 10, over
        two octaves. By default nine an octave, from as low as the epochs allow (2 to 4 Hz) to
        40 Hz, and clear of any filter that shows in the recordings.
    n_cycles : float or array_like, shape (n_freqs,), optional
        The wavelets' cycles; by default they rise from 3 at 3 Hz to 10 at 30 Hz.
    exclude : sequence of (float, float)
        Bands in Hz that may not shape the background, such as a notch or an artefact.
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
        Shaped ``(n_freqs, n_times)`` or ``(n_channels, n_freqs, n_times)``, with its ``.freqs`` and
        ``.times``. Effects are in dB, and "no effect" rules out 1 dB.

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> rng, second = np.random.default_rng(0), np.tile([0, 1], 10)
    >>> def recording(size):  # a burst at 10 Hz, 0.4 s after the event
    ...     noise = sc.simulate.colored_noise((30, 300), 100, 1, rng=rng)
    ...     burst = {"burst": (10, size), "window": (0.3, 0.5), "tmin": -1.5}
    ...     return sc.simulate.plant(noise, 100, **burst, rng=rng)
    >>> design = sc.stats.design(second, subject=np.arange(20) // 2)
    >>> recordings = [recording(size) for size in 0.5 + second]
    >>> timing = {"tmin": -1.5, "baseline": (-0.9, -0.3)}
    >>> result = sc.tfbaseline.map_effect(recordings, design, 100, **timing, rng=0)
    >>> print(result.verdicts[abs(result.freqs - 10).argmin(), abs(result.times - 0.4).argmin()])
    robust
    """
    n_recordings = check_group(recordings, "recordings")
    question, sfreq = Question.of(design, n_recordings, assume), check_sfreq(sfreq)
    design, bands = question.design, check_exclude(exclude)
    with noting() as notes:
        with naming("recordings[0]"):
            shape = read_epochs(by_position(recordings)[0], sfreq, question.by_trial).shape
            if len(shape) > 3 or (len(shape) == 2 and adjacency is not None):
                raise ValueError(
                    f"epochs has shape {shape}, but must be (n_trials, n_channels, n_times) or, "
                    "without adjacency, (n_trials, n_times)."
                )
            meter, times = plan_grid(
                shape[-1], sfreq, tmin, baseline, window, step, freqs, n_cycles
            )
        n_channels = shape[1] if len(shape) == 3 else None
        check_memory(
            (_COPIES * n_recordings, n_channels or 1, meter.freqs.size, times.size),
            "Pass a larger step, a shorter window, or fewer freqs or channels.",
            what=f"The maps of {n_recordings} recordings, {_COPIES} copies of each",
        )
        if n_channels and adjacency is None:
            adjacency = sparse.eye_array(n_channels)
        clusters = (adjacency, ch_names, positions, method, n_resamples, alpha, rng, n_jobs)
        options = check_map_options(design, n_channels, *clusters)
        measure = partial(_measure, meter, question.by_trial, shape[1:-1])
        measured = measure_recordings(measure, recordings, n_jobs=n_jobs, progress=progress)
        wavelets = shared_range(meter, measured, bands, chosen=freqs is not None)
        require_room(wavelets.freqs[wavelets.included], "Filter or exclude less.")
        measures = measure_points(measured, wavelets, question, options, progress)
    settings: dict[str, object] = {"sfreq": sfreq, "tmin": tmin, "baseline": baseline}
    settings |= {"window": meter.window, "step": step}
    settings |= {"assume": " or ".join(question.assumptions), "exclude": exclude}
    settings |= {"freqs": None if freqs is None else meter.freqs}
    settings |= {"n_cycles": None if n_cycles is None else meter.cycles}
    taken = (
        f"taken every {1000 * np.diff(times)[0]:.3g} ms from {times[0]:.3g} to {times[-1]:.3g} s"
    )
    procedure = question.describe(wavelets, taken, meter.baseline)
    about = MapAbout("Event-related power", procedure, notes, settings, wavelets.freqs, times)
    return judge_map(measures, design, options, about)


def measure_points(
    measured: Sequence[Recording],
    wavelets: Range,
    question: Question,
    options: MapOptions,
    progress: bool | None,
) -> Measures:
    """Split the decibels of each recording, channel, wavelet and time into their parts."""
    design, n_trials = question.design, np.array([one.n_trials for one in measured])
    n_channels, _, n_periods, _ = measured[0].power.shape
    shape = (len(measured), n_channels, wavelets.freqs.size, n_periods - 1)
    keys = [key for key in PARTS if key not in ("rhythm", "averaging")]  # no times are averaged
    usual, shared = np.full(shape, np.nan), {key: np.full(shape, np.nan) for key in keys}
    explained = {
        name: shared | {key: np.full(shape, np.nan) for key in ("background", "level")}
        for name in question.assumptions
    }

    doubt = np.zeros((1, *shape[1:]))

    def fill(channel: int) -> None:
        stacked = np.stack([one.power[channel][..., wavelets.kept] for one in measured], axis=1)
        known = np.isfinite(stacked).all(axis=(0, 2, 3))
        usual[:, channel] = Power(*stacked).decibels[:, 1:].mT
        if design.rows(known).flaw:
            return
        stacked[:, ~design.usable(known)] = np.nan
        power = Power(*stacked)
        sources = find_sources(power, n_trials, wavelets, design, band=None)
        doubt[0, channel] = question.doubt(sources).T
        for name, parts in question.parts(power, sources).items():
            for key in keys:
                explained[name][key][:, channel] = parts[key].mT

    list(map_tasks(fill, range(n_channels), n_jobs=options.n_jobs, progress=progress, local=True))

    def as_given(values: FloatArray) -> FloatArray:
        return values[:, 0] if options.adjacency is None else values

    return Measures(
        observed=Measure("Decibel change", "dB", as_given(usual)),
        parts=PARTS,
        target="rhythm",
        explained={
            name: {key: as_given(values) for key, values in parts.items()}
            for name, parts in explained.items()
        },
        smallest_effect=SMALLEST_EFFECT / design.span,
        target_error=as_given(doubt)[0],
        missing={"flat or missing data": np.isnan(usual[..., 0, 0])},
        outlying=[one.outlying for one in measured],
    )


def _measure(meter: Meter, by_trial: bool, channels: tuple[int, ...], epochs: object) -> Recording:
    trials = read_epochs(epochs, meter.sfreq, by_trial)
    if np.prod(trials.shape[1:-1]) != np.prod(channels):
        raise ValueError(
            f"epochs has shape {trials.shape}, but must be (n_trials, n_channels, n_times), with "
            f"the {np.prod(channels):.0f} channels of the map. Check the order of the axes, and "
            "pick the same channels everywhere, as from_mne does."
        )
    return meter(trials.reshape(len(trials), -1, trials.shape[-1]))
