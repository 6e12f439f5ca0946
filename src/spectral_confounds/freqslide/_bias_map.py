"""The simulation study of Samaha & Cohen: how exponent and amplitude bias frequency sliding."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .. import aperiodic, plot, simulate
from .._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    Pair,
    Result,
    Seed,
    check_axis,
    check_band,
    check_choice,
    check_count,
    check_flag,
    long_table,
    map_tasks,
)
from ._sliding import frequency_sliding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["BiasMap", "bias_map"]

_BATCH_TRIALS = 512
_SFREQ = 256
_CENTRAL_SECOND = slice(_SFREQ, 2 * _SFREQ)


@dataclass(frozen=True, repr=False, eq=False)
class BiasMap(Result):
    """Frequency sliding over a grid of exponents and amplitudes, all in Hz.

    A trial's estimate is its mean over the central second.

    Attributes
    ----------
    exponents : ndarray, shape (n_exponents,)
        Exponents of the noise.
    amplitudes : ndarray, shape (n_amplitudes,)
        Amplitudes of the sine in microvolts.
    frequency : float
        The sines' true mean frequency.
    estimate : ndarray, shape (n_exponents, n_amplitudes)
        Mean estimate over trials.
    confidence_interval : ndarray, shape (2, n_exponents, n_amplitudes)
        Its 95% interval.
    rmse : ndarray, shape (n_exponents, n_amplitudes)
        Root mean square of single trials' distances from `frequency`, as in the paper.
    rmse_from_truth : ndarray, shape (n_exponents, n_amplitudes)
        The same from each trial's own frequency.
    times : ndarray, shape (n_times,)
        The central second, in seconds.
    time_course : ndarray, shape (n_exponents, n_amplitudes, n_times)
        Mean estimate at each time.
    time_course_interval : ndarray, shape (2, n_exponents, n_amplitudes, n_times)
        Its 95% interval.
    """

    exponents: FloatArray
    amplitudes: FloatArray
    frequency: float
    estimate: FloatArray
    confidence_interval: FloatArray
    rmse: FloatArray
    rmse_from_truth: FloatArray
    times: FloatArray
    time_course: FloatArray
    time_course_interval: FloatArray

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the mean estimate over the grid, on a colour scale centred on the truth."""
        return plot.bias_map(
            self.exponents, self.amplitudes, self.estimate, truth=self.frequency, ax=ax
        )

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a cell of the grid, for ``pandas.DataFrame``."""
        columns = {
            "estimate": self.estimate,
            "low": self.confidence_interval[0],
            "high": self.confidence_interval[1],
            "rmse": self.rmse,
            "rmse_from_truth": self.rmse_from_truth,
        }
        return long_table(columns, exponents=self.exponents, amplitudes=self.amplitudes)


def bias_map(
    exponents: ArrayLike | None = None,
    amplitudes: ArrayLike | None = None,
    *,
    band: Pair = (8, 12),
    n_trials: int = 1000,
    demodulate: bool | Literal["amplitude", "log"] = False,
    frequency: float = 10.0,
    frequency_sd: float = 1.0,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> BiasMap:
    """Measure the bias of frequency sliding on `simulate.alpha_trials`, cell by cell.

    Memory does not grow with the number of trials.

    Parameters
    ----------
    exponents : array_like, shape (n_exponents,), optional
        Ascending exponents of the noise; by default the paper's eight, from 0.1 to 2.
    amplitudes : array_like, shape (n_amplitudes,), optional
        Ascending amplitudes in microvolts; by default the paper's eight, from 0.1 to 15.
    band : (float, float)
        Pass band in Hz.
    n_trials : int
        Trials a cell. The paper uses 10,000.
    demodulate : bool or {"amplitude", "log"}
        Apply `aperiodic.demodulate` to each trial first, with this as its `divide`. True means
        "amplitude". With "log", the rare trials for which that is undefined are left out.
    frequency, frequency_sd : float
        Mean and standard deviation over trials of the sine's frequency, in Hz.
    rng : int, numpy.random.Generator or None
        Seed or generator. One seed gives the same trials whatever `band` and `demodulate` are.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    BiasMap
        Means, intervals and errors, with ``.plot()``.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> bias = sc.freqslide.bias_map([0.1, 2], [0.1], band=(5, 15), n_trials=500, rng=0)
    >>> bias.estimate.round()  # a steep background costs over a hertz
    array([[10.],
           [ 9.]])
    """
    rows = check_axis(np.linspace(0.1, 2, 8) if exponents is None else exponents, "exponents")
    columns = check_axis(
        np.linspace(0.1, 15, 8) if amplitudes is None else amplitudes, "amplitudes"
    )
    n_trials = check_count(n_trials, "n_trials", at_least=2)
    band = check_band(band, _SFREQ)
    divide: Literal["amplitude", "log"] | None
    if isinstance(demodulate, str):
        divide = check_choice(demodulate, "demodulate", ("amplitude", "log"))
    else:
        divide = "amplitude" if check_flag(demodulate, "demodulate") else None

    cells = [(exponent, amplitude) for exponent in rows for amplitude in columns]
    n_batches = -(-n_trials // _BATCH_TRIALS)
    entropy = np.random.default_rng(rng).integers(2**63)
    # Small tasks keep memory constant, a cluster busy and Ctrl-C prompt.
    tasks = [
        (*cell, min(_BATCH_TRIALS, n_trials - batch * _BATCH_TRIALS), [entropy, index, batch])
        for index, cell in enumerate(cells)
        for batch in range(n_batches)
    ]
    run = partial(_batch_sums, band, divide, frequency, frequency_sd)
    sums = np.zeros((len(cells), 2, _SFREQ + 3))
    for task, batch_sums in enumerate(map_tasks(run, tasks, n_jobs=n_jobs, progress=progress)):
        sums[task // n_batches] += batch_sums

    first, second = np.moveaxis(sums.reshape(rows.size, columns.size, 2, -1), 2, 0)
    count = first[..., -1:]
    mean, square = first[..., :-1] / count, second[..., :-1] / count
    half = stats.t.ppf(0.975, count - 1) * np.sqrt((square - mean**2) / (count - 1))
    interval = frequency + np.stack([mean - half, mean + half])
    return BiasMap(
        exponents=rows,
        amplitudes=columns,
        frequency=float(frequency),
        estimate=frequency + mean[..., 0],
        confidence_interval=interval[..., 0],
        rmse=np.sqrt(square[..., 0]),
        rmse_from_truth=np.sqrt(square[..., 1]),
        times=1 + np.arange(_SFREQ, dtype=np.float64) / _SFREQ,
        time_course=frequency + mean[..., 2:],
        time_course_interval=interval[..., 2:],
    )


def _batch_sums(
    band: Pair,
    divide: Literal["amplitude", "log"] | None,
    frequency: float,
    frequency_sd: float,
    task: tuple[float, float, int, list[int]],
) -> FloatArray:
    """Sum errors and their squares: from the mean frequency, from the truth, then at each time.

    The last column counts the trials.
    """
    exponent, amplitude, n_trials, entropy = task
    trials = simulate.alpha_trials(
        n_trials,
        exponent=exponent,
        amplitude=amplitude,
        frequency=frequency,
        frequency_sd=frequency_sd,
        sfreq=_SFREQ,
        rng=np.random.SeedSequence(entropy),
    )
    data, truth = trials.data, trials.frequency
    if divide:
        data, kept = _demodulate_where_defined(data, divide)
        truth = truth[kept]
    course = frequency_sliding(data, _SFREQ, band, progress=False)[:, _CENTRAL_SECOND]
    estimate = course.mean(axis=-1)
    errors = np.column_stack(
        [estimate - frequency, estimate - truth, course - frequency, np.ones_like(truth)]
    )
    return np.stack([errors.sum(axis=0), (errors**2).sum(axis=0)])


def _demodulate_where_defined(
    data: FloatArray, divide: Literal["amplitude", "log"]
) -> tuple[FloatArray, BoolArray]:
    """Return the trials that can be demodulated, and which they are.

    Now and then the lowest bin of a trial is nearly empty. The fit follows it, and the fitted
    logarithm falls below zero.
    """
    demodulate = partial(aperiodic.demodulate, sfreq=_SFREQ, divide=divide, progress=False)
    kept = np.ones(len(data), dtype=bool)
    with suppress(ValueError):
        return demodulate(data), kept
    for index, trial in enumerate(data):
        try:
            demodulate(trial)
        except ValueError:
            kept[index] = False
    return demodulate(data[kept]), kept
