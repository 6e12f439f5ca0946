"""Find epochs that were cut from the same stretch of a recording."""

import numpy as np

from ._mixups import is_noise_free
from ._types import AnyArray, FloatArray
from ._warning import warn

__all__ = ["warn_of_overlap"]

_PROBES = 5
_SEARCHED_SAMPLES = 2**16
_MATCH = 12  # samples that must agree before a whole overlap is compared
_SAME = 1e-3  # of a typical value: forgives single precision
_HARMLESS = 0.2  # tapers all but hide so small a share of an epoch


def warn_of_overlap(epochs: AnyArray, name: str = "epochs") -> None:
    """Warn if ``(n_trials, ..., n_times)`` epochs share samples, in whatever order they come.

    Pass only the period that is analysed: epochs that are padded for a filter rightly overlap.
    """
    share = _shared_part(epochs[(slice(None), *(length // 2 for length in epochs.shape[1:-1]))])
    if share > _HARMLESS:
        warn(
            f"The trials of {name} overlap by about {share:.0%}, but are counted as independent, "
            "so errors and p-values are too small. Cut them without overlap, or pass the "
            "continuous recording."
        )


def _shared_part(trials: AnyArray) -> float:
    """Return the typical share of a trial that repeats the end of another."""
    n_trials, n_times = trials.shape
    if n_trials < 2 or n_times < 2 * _MATCH:
        return 0.0
    taken = trials[: max(2 * _PROBES, _SEARCHED_SAMPLES // n_times)].astype(np.float64, order="C")
    with np.errstate(invalid="ignore", over="ignore"):
        bends = np.diff(taken, 2)  # blind to each epoch's own baseline correction or detrending
        probes = np.unique(np.linspace(1, len(bends) - 1, _PROBES).astype(int))
        shares = []
        for probe in probes:
            shares.append(_longest_repeat(bends, probe) / n_times)
            if shares.count(0) > probes.size / 2:  # the usual case: the median is settled
                return 0.0
    if is_noise_free(taken[probes[np.argmax(shares)]]):
        return 0.0
    return float(np.median(shares))


def _longest_repeat(rows: FloatArray, probe: int) -> int:
    """Return how many of the first values of one row are the last values of another."""
    own = rows[probe]
    slack = _SAME * np.abs(own).mean()
    if not np.ptp(own[:_MATCH]) > slack:  # padding or NaN, which would match anywhere or nowhere
        return 0
    # From the second sample on: whole copies are resampled or simulated trials, made on purpose.
    close = (rows >= own[0] - slack) & (rows <= own[0] + slack)
    close[probe] = close[:, 0] = close[:, 1 - _MATCH :] = False
    places = np.flatnonzero(close)
    heads = rows.ravel()[places[:, np.newaxis] + np.arange(_MATCH)]
    others, starts = np.divmod(
        places[(np.abs(heads - own[:_MATCH]) <= slack).all(axis=1)], own.size
    )
    for first, other in sorted(zip(starts, others, strict=True))[:_PROBES]:
        if (np.abs(rows[other, first:] - own[:-first]) <= slack).all():
            return int(own.size - first + 2)
    return 0
